"""Results go to standard output, and everything else to standard error."""

import codecs
import io
import json
import math
import re
import sys
import unicodedata
from collections.abc import Mapping
from typing import Any

_SPELLINGS = {"≈": "~=", "−": "-", "·": "*", "×": "x", "±": "+/-", "≥": ">=", "≤": "<=", "–": "-"}


def tolerate_any_encoding() -> None:
    """Spell out what the streams' encoding lacks. Redirection on Windows gives cp1252."""
    codecs.register_error("ramsey_est.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ramsey_est.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    spelled = _SPELLINGS.get(character, character.encode("ascii", "backslashreplace").decode())
    if greek := re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")
    ):
        name = greek[2].lower().replace("lamda", "lambda")
        spelled = name if greek[1] == "SMALL" else name.title()
    return spelled, error.start + 1


def show_note(text: str) -> None:
    print(text, file=sys.stderr)


def show_warning(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """Arrays become lists, and infinities and NaN become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_result(result: Any, as_json: bool, said: int, **further: Any) -> None:
    """Its first `said` warnings have been shown. `further` results follow, or join its JSON."""
    if as_json:
        print_json(result.to_dict() | {key: each.to_dict() for key, each in further.items()})
        for warning in result.warnings[said:]:
            show_warning(warning)
    else:
        print(*(each.summary() for each in (result, *further.values())), sep="\n\n")
