"""A name's mathematical symbol. A model's TeX is read here, and never passed on."""

from __future__ import annotations

import re
from dataclasses import dataclass

from markupsafe import Markup

from ramsey_est.escaping import GREEK
from ramsey_est.model import ModelSpec

_ACCENTS = {"hat": "^", "widehat": "^", "tilde": "~", "widetilde": "~", "bar": "¯", "overline": "¯"}
_ATOM = rf"\\(?:{'|'.join(GREEK)})(?![A-Za-z])|[A-Za-z0-9]+|[*,]"
_GROUP = rf"\{{(?:(?>{_ATOM})| )+\}}|(?>{_ATOM})"
_TEX = re.compile(
    rf"(?:\\(?P<accent>{'|'.join(_ACCENTS)}) *)?(?P<base>{_GROUP})"
    rf"(?:_(?P<sub>{_GROUP}))?(?:\^(?P<sup>{_GROUP}))?(?:_(?P<late>{_GROUP}))?"
)


@dataclass(frozen=True)
class Symbol:
    """Each part is a run of words: Greek letters by name, Latin letters, digits, * and commas."""

    base: tuple[str, ...]
    sub: tuple[str, ...] = ()
    sup: tuple[str, ...] = ()
    accent: str = ""

    def mathml(self, date: str = "", power: str = "") -> Markup:
        """`date` and `power` are MathML. They join the subscript and the superscript."""
        base = _row(self.base)
        if self.accent:
            mark = _ACCENTS[self.accent]
            base = Markup('<mover accent="true">{}<mo>{}</mo></mover>').format(base, mark)
        below = Markup("<mo>,</mo>").join(filter(None, [_row(self.sub) * bool(self.sub), date]))
        scripts = [Markup("<mrow>{}</mrow>").format(below)] * bool(below)
        above = Markup().join(filter(None, [_row(self.sup) * bool(self.sup), power]))
        scripts += [Markup("<mrow>{}</mrow>").format(above)] * bool(above)
        tag = "m" + "sub" * bool(below) + "sup" * bool(above)
        return (
            Markup("<{0}>{1}{2}</{0}>").format(tag, base, Markup().join(scripts))
            if scripts
            else base
        )

    def latex(self) -> str:
        text = _spelled(self.base)
        text = rf"\{self.accent}{{{text}}}" if self.accent else text
        for mark, script in (("_", self.sub), ("^", self.sup)):
            text += f"{mark}{{{_spelled(script)}}}" * bool(script)
        return f"${text}$"


def symbol_of(name: str, spec: ModelSpec) -> Symbol:
    """From the label's TeX, if that is a letter with an accent and scripts; else from the name."""
    tex = spec.labels[name].tex.strip() if name in spec.labels else ""
    for text in (tex, tex[1:-1] if tex[:1] + tex[-1:] == "{}" else ""):
        if found := _TEX.fullmatch(text):
            sub = _words(found["sub"] or found["late"])
            undated = sub[:-2] if sub[-2:] == (",", "t") else () if sub == ("t",) else sub
            sub = undated if name in (*spec.variables, *spec.shocks) else sub
            return Symbol(_words(found["base"]), sub, _words(found["sup"]), found["accent"] or "")
    base, *rest = re.findall("[A-Za-z0-9]+", name) or ["x"]
    return Symbol((base,), tuple(word for part in rest for word in (",", part))[1:])


def _words(group: str | None) -> tuple[str, ...]:
    return tuple(word.lstrip("\\") for word in re.findall(_ATOM, group or ""))


def _row(words: tuple[str, ...]) -> Markup:
    def token(word: str) -> Markup:
        tag = "mn" if word.isdigit() else "mi" if word.isalnum() else "mo"
        return Markup("<{0}>{1}</{0}>").format(tag, GREEK.get(word, word))

    return Markup("<mrow>{}</mrow>").format(Markup().join(map(token, words)))


def _spelled(words: tuple[str, ...]) -> str:
    return " ".join(
        f"\\{word}" if word in GREEK else word if len(word) == 1 else rf"\mathrm{{{word}}}"
        for word in words
    )
