"""The few machine operations that the kernels are built from, as numba extensions.

At a dozen states, a BLAS call or a numpy allocation costs more than the arithmetic. So a `Matrix`
is four words that point into a preallocated workspace, and its rows are padded with zeros to a
whole number of `LANES`, which LLVM maps onto whatever vector registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin, get_type_hints

from llvmlite import ir
from numba import extending, from_dtype, types

from ramsey_est.kernels.plan import LANES, PLAN

if TYPE_CHECKING:

    def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]: ...
else:
    intrinsic = extending.intrinsic

_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_HALF_VECTOR = ir.VectorType(_DOUBLE, LANES // 2)
_REALS = types.CPointer(types.float64)
_INTEGERS = types.CPointer(types.int64)
_FIELDS = [("data", _REALS), ("rows", types.int64), ("cols", types.int64), ("heap", _INTEGERS)]


class MatrixType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="PaddedMatrix")


class LanesType(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"Lanes{count}")


MATRIX = MatrixType()
_LANES, _HALF = LanesType(LANES), LanesType(LANES // 2)

# These exist only inside compiled code.
Matrix = Annotated[Any, MATRIX]
Pointer = Annotated[Any, _INTEGERS]
RealPointer = Annotated[Any, _REALS]
Record = Annotated[Any, from_dtype(PLAN)]
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.void}


def signature_of(function: Callable[..., Any]) -> Any:
    """numba's signature for a kernel, from its annotations."""
    *arguments, result = map(_numba_type, get_type_hints(function, include_extras=True).values())
    return result(*arguments)


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is tuple:
        return types.Tuple([_numba_type(each) for each in get_args(annotation)])
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else _SCALARS[annotation]


@extending.register_model(MatrixType)
class _MatrixModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FIELDS)


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(_DOUBLE, kind.count))


for _name, _ in _FIELDS:
    extending.make_attribute_wrapper(MatrixType, _name, _name)


def _emit(signature: Any, build: Callable[..., Any]) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result = build(builder, *arguments)
        return context.get_dummy_value() if signature.return_type is types.void else result

    return signature, generate


def _padded(builder: Any, count: Any) -> Any:
    return builder.and_(builder.add(count, count.type(LANES - 1)), count.type(-LANES))


def _cell(builder: Any, matrix: Any, row: Any, col: Any) -> Any:
    stride = _padded(builder, builder.extract_value(matrix, 2))
    index = builder.add(builder.mul(row, stride), col)
    return builder.gep(builder.extract_value(matrix, 0), [index])


def _vector_at(builder: Any, matrix: Any, row: Any, col: Any) -> Any:
    return builder.bitcast(_cell(builder, matrix, row, col), _VECTOR.as_pointer())


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _picked(builder: Any, first: Any, second: Any, count: int) -> Any:
    """The leading `count` lanes of two vectors laid end to end."""
    places = ir.VectorType(ir.IntType(32), count)(list(range(count)))
    return builder.shuffle_vector(first, second, places)


def _call(builder: Any, name: str, result: Any, *arguments: Any, **flags: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    name = f"llvm.{name}.v{arguments[-1].type.count}f64"
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, arguments, **flags)


_INT = types.int64


@intrinsic
def padded(_: Any, count: Any) -> Any:
    """`count` rounded up to a multiple of `LANES`."""
    return _emit(_INT(_INT), _padded)


@intrinsic
def integers_at(_: Any, address: Any) -> Any:
    return _emit(_INTEGERS(_INT), lambda b, at: b.inttoptr(at, ir.IntType(64).as_pointer()))


@intrinsic
def matrix_at(_: Any, address: Any, rows: Any, cols: Any, heap: Any) -> Any:
    """The padded matrix stored at `address`. Results computed from it are put on `heap`."""

    def build(builder: Any, at: Any, *rest: Any) -> Any:
        parts = [builder.inttoptr(at, _DOUBLE.as_pointer()), *rest]
        matrix = ir.LiteralStructType([part.type for part in parts])(ir.Undefined)
        for place, part in enumerate(parts):
            matrix = builder.insert_value(matrix, part, place)
        return matrix

    return _emit(MATRIX(_INT, _INT, _INT, _INTEGERS), build)


@intrinsic
def rows_of(_: Any, matrix: Any, start: Any, count: Any) -> Any:
    """A view of `count` rows."""

    def build(builder: Any, given: Any, first: Any, rows: Any) -> Any:
        moved = builder.insert_value(given, _cell(builder, given, first, first.type(0)), 0)
        return builder.insert_value(moved, rows, 1)

    return _emit(MATRIX(MATRIX, _INT, _INT), build)


@intrinsic
def flat(_: Any, matrix: Any) -> Any:
    """A view of all entries, padding included, as one row."""

    def build(builder: Any, given: Any) -> Any:
        rows, cols = builder.extract_value(given, 1), builder.extract_value(given, 2)
        size = builder.mul(rows, _padded(builder, cols))
        return builder.insert_value(builder.insert_value(given, rows.type(1), 1), size, 2)

    return _emit(MATRIX(MATRIX), build)


@intrinsic
def load(_: Any, matrix: Any, row: Any, col: Any) -> Any:
    """`LANES` neighbours in a row, from `col` on."""
    return _emit(_LANES(MATRIX, _INT, _INT), lambda b, *at: b.load(_vector_at(b, *at), align=8))


@intrinsic
def store(_: Any, matrix: Any, row: Any, col: Any, lanes: Any) -> Any:
    signature = types.void(MATRIX, _INT, _INT, _LANES)
    return _emit(signature, lambda b, m, i, j, v: b.store(v, _vector_at(b, m, i, j), align=8))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _emit(_LANES(types.float64), _splat)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    return _emit(_LANES(_LANES, _LANES), lambda builder, x, y: builder.fmul(x, y))


@intrinsic
def times_plus(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, lane by lane."""
    return _emit(a(a, a, a), lambda builder, *xs: _call(builder, "fmuladd", xs[0].type, *xs))


@intrinsic
def half(_: Any, lanes: Any) -> Any:
    """The first half of the lanes."""
    return _emit(_HALF(_LANES), lambda builder, x: _picked(builder, x, x, LANES // 2))


@intrinsic
def whole(_: Any, lanes: Any) -> Any:
    """A `half`, and then zeros."""
    return _emit(_LANES(_HALF), lambda builder, x: _picked(builder, x, _HALF_VECTOR(None), LANES))


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        name = "vector.reduce.fadd"
        return _call(builder, name, _DOUBLE, _DOUBLE(-0.0), x, fastmath=("reassoc",))

    return _emit(types.float64(_LANES), build)


_INDEX = types.UniTuple(_INT, 2)


@extending.type_callable(operator.getitem)
def _type_entry(_: Any) -> Any:
    return lambda matrix, index: types.float64(MATRIX, _INDEX) if matrix == MATRIX else None


@extending.type_callable(operator.setitem)
def _type_assignment(_: Any) -> Any:
    signature = types.void(MATRIX, _INDEX, types.float64)
    return lambda matrix, index, value: signature if matrix == MATRIX else None


@extending.lower_builtin(operator.getitem, MatrixType, _INDEX)
def _entry(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    matrix, index = arguments
    return builder.load(_cell(builder, matrix, *(builder.extract_value(index, k) for k in (0, 1))))


@extending.lower_builtin(operator.setitem, MatrixType, _INDEX, types.float64)
def _assignment(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    matrix, index, value = arguments
    builder.store(value, _cell(builder, matrix, *(builder.extract_value(index, k) for k in (0, 1))))
    return context.get_dummy_value()
