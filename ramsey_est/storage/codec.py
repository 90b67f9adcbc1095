"""Values as strict JSON and back. A dataclass is its fields, and its annotations rebuild it."""

from __future__ import annotations

import io
import json
import math
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

from ramsey_est.model.symbolic.expression import OPERATIONS, PART, SOLVE, Expr, in_order
from ramsey_est.model.symbolic.roots import Roots

_NOT_FINITE = "$float"  # JSON has no infinity or NaN, so they are written {"$float": "inf"}
_hints = cache(typing.get_type_hints)


def to_json(value: Any) -> bytes:
    """Arrays and tuples become lists. Floats keep every digit."""
    return (json.dumps(_strict(value), indent=1, allow_nan=False) + "\n").encode()


def from_json(content: bytes) -> Any:
    def restored(table: dict[str, Any]) -> Any:
        return float(table[_NOT_FINITE]) if table.keys() == {_NOT_FINITE} else table

    return json.loads(content, object_hook=restored)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {_NOT_FINITE: str(value)}
    return value


class Encoder:
    """Expressions become positions in `nodes`, so that what a model shares stays shared."""

    def __init__(self) -> None:
        self.nodes: list[list[Any]] = []
        self._positions: dict[Expr, int] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, Expr):
            return self._position(value)
        if is_dataclass(value):
            return self.encode_fields(value)
        if isinstance(value, np.ndarray):
            return {"dtype": value.dtype.name, "shape": value.shape, "values": value.ravel()}
        if isinstance(value, Mapping) or hasattr(value, "to_dict"):
            pairs = [(key, self.encode(item)) for key, item in value.items()]
            return dict(pairs) if all(isinstance(key, str) for key, _ in pairs) else pairs
        if isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        return value

    def encode_fields(self, value: Any, without: Sequence[str] = ()) -> dict[str, Any]:
        names = [field.name for field in fields(value) if field.name not in without]
        return {name: self.encode(getattr(value, name)) for name in names}

    def _position(self, root: Expr) -> int:
        for node in () if root in self._positions else in_order([root]):
            if node not in self._positions:
                leaves: dict[str, list[Any]] = {"number": [node.value], "parameter": [node.name]}
                if node.op in (SOLVE, PART):
                    first = node.value if node.op == PART else self.encode(node.system)
                    leaves[node.op] = [first, *(self._positions[arg] for arg in node.args)]
                operands = leaves.get(node.op, [self._positions[arg] for arg in node.args])
                self._positions[node] = len(self.nodes)
                self.nodes.append([node.op, *operands])
        return self._positions[root]


class Decoder:
    """The inverse of `Encoder`. It builds only the types that the annotations name."""

    def __init__(self, nodes: Sequence[Sequence[Any]] = ()) -> None:
        self._nodes: list[Expr] = []
        for op, *operands in nodes:
            if op == "number":
                self._nodes.append(Expr(op, value=float(operands[0])))
            elif op == "parameter":
                self._nodes.append(Expr(op, name=str(operands[0])))
            elif op in (SOLVE, PART):
                first, args = operands[0], tuple(self._nodes[at] for at in operands[1:])
                system = self.decode(Roots, first) if op == SOLVE else None
                self._nodes.append(Expr(op, args, math.nan if system else first, system=system))
            elif op in OPERATIONS:
                self._nodes.append(Expr(op, tuple(self._nodes[at] for at in operands)))
            else:
                raise ValueError(f"{op!r} is not an operation")

    def decode(self, kind: Any, stored: Any) -> Any:
        origin, parts = typing.get_origin(kind) or kind, typing.get_args(kind)
        if stored is None:
            return None
        if origin in (typing.Union, types.UnionType):
            return self.decode(parts[0], stored)
        if kind is Expr:
            return self._nodes[stored]
        if is_dataclass(kind):
            return self.decode_fields(kind, stored)
        if isinstance(stored, dict) and stored.keys() == {"dtype", "shape", "values"}:
            return np.array(stored["values"], stored["dtype"]).reshape(stored["shape"])
        if origin in (Mapping, dict):
            pairs = stored.items() if isinstance(stored, dict) else stored
            return {self.decode(parts[0], key): self.decode(parts[1], item) for key, item in pairs}
        if origin in (tuple, Sequence):
            kinds = parts if origin is tuple and ... not in parts else parts[:1] * len(stored)
            return tuple(self.decode(*pair) for pair in zip(kinds, stored, strict=True))
        return stored

    def decode_fields(self, kind: Any, stored: Mapping[str, Any], **given: Any) -> Any:
        """A field that is not stored takes its default; one that no longer exists is passed by."""
        hints = _hints(kind)
        names = [field.name for field in fields(kind) if field.name in stored]
        return kind(**{name: self.decode(hints[name], stored[name]) for name in names}, **given)


def pack(**arrays: Any) -> bytes:
    """Named arrays in NumPy's zip format."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpack(content: bytes) -> dict[str, Any]:
    """Reading each array in full checks it against the zip's checksum."""
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return dict(archive)
