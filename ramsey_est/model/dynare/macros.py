"""Dynare's macro processor: @#define, @#if, @#for, @#include and @{...}."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.document import Document, Line, Span, lines_of
from ramsey_est.model.dynare.files import clean_text, read_text
from ramsey_est.model.dynare.limits import MAX_CHARACTERS, MAX_LINES, MAX_MACRO_NESTING
from ramsey_est.model.dynare.macro_values import MacroValues, show
from ramsey_est.model.names import NAME

_DIRECTIVE = r"\s*@#\s*"
_SUBSTITUTION = re.compile(r"@\{([^{}]*)(\}?)")
_ENDS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SIMPLE = ("define", "include", "includepath", "error", "echo", "echomacrovars", "line")


@dataclass
class _Directive:
    word: str
    argument: Span
    body: list[Line | Span | _Directive] = field(default_factory=list)
    branches: list[_Directive] = field(default_factory=list)  # its @#elseif and @#else


def expand(lines: Sequence[Line], folder: Path | None) -> list[Line]:
    """The lines that the macros produce, each still knowing the file and line it came from."""
    processor = _Processor(folder)
    processor.run(_nest(lines), folder, depth=0)
    for line in processor.output:
        # Otherwise the expanded text would not read back as the same model.
        if re.match(_DIRECTIVE, line.text) or ("@{" in line.text and "@{" in _as_span(line).text):
            raise line.error("A macro cannot write another macro. Write it out.")
    return processor.output or [replace(lines[0], text="")]


def _joined(lines: Sequence[Line]) -> Iterator[Line]:
    """A directive that ends with two backslashes goes on in the next line."""
    remaining = iter(lines)
    for line in remaining:
        parts = [line.text]
        while re.match(_DIRECTIVE, parts[0][:200]) and parts[-1].rstrip().endswith("\\\\"):
            parts[-1:] = [parts[-1].rstrip()[:-2], next(remaining, replace(line, text="")).text]
        yield line if len(parts) == 1 else replace(line, text=" ".join(parts))


def _nest(lines: Sequence[Line]) -> list[Line | Span | _Directive]:
    """Plain lines, lines with @{...} as spans, and directives with their bodies."""
    top: list[Line | Span | _Directive] = []
    stack: list[_Directive] = []
    for line in _joined(lines):
        body = [stack[-1], *stack[-1].branches[-1:]][-1].body if stack else top
        if not re.match(_DIRECTIVE, line.text):
            body.append(_as_span(line) if "@{" in line.text else line)
            continue
        head, argument = _as_span(line).take(_DIRECTIVE)[1].take(r"\w*")
        directive = _Directive(head.text.lower(), argument)
        awaited = _ENDS[stack[-1].word] if stack else None
        if directive.word in _ENDS or directive.word in _SIMPLE:
            body.append(directive)
            if directive.word in _ENDS:
                stack.append(directive)
            if len(stack) > MAX_MACRO_NESTING:
                raise head.error(f"Macros can be nested {MAX_MACRO_NESTING} deep at most.")
        elif directive.word == awaited:
            stack.pop()
        elif directive.word in ("else", "elseif") and awaited == "endif":
            if stack[-1].branches and stack[-1].branches[-1].word == "else":
                raise head.error("Only @#endif can follow the part after @#else.")
            stack[-1].branches.append(directive)
        elif directive.word in ("else", "elseif", "endif", "endfor"):
            raise head.error(f"This @#{directive.word} has no @#if or @#for that it belongs to.")
        else:
            raise head.error("Unknown directive. Use @#define, @#if, @#for or @#include.")
    if stack:
        word = stack[-1].word
        raise stack[-1].argument.error(f"This @#{word} never ends. Close it with @#{_ENDS[word]}.")
    return top


def _as_span(line: Line) -> Span:
    return Span(Document([line], fragment=True), 0, len(line.text))


class _Processor:
    def __init__(self, folder: Path | None) -> None:
        self.values = MacroValues()
        self.output: list[Line] = []
        self.search_path = [folder] if folder else []
        self.characters = 0

    def run(self, body: list[Line | Span | _Directive], folder: Path | None, depth: int) -> None:
        for item in body:
            if isinstance(item, Line):
                self._write(item)
            elif isinstance(item, Span):
                self._write(self._substituted(item))
            else:
                self._obey(item, folder, depth + 1)

    def _write(self, line: Line) -> None:
        self.characters += len(line.text) + 1
        if self.characters > MAX_CHARACTERS + 1 or len(self.output) >= MAX_LINES:
            raise line.error(
                f"With its macros expanded, the model passes the limit of {MAX_CHARACTERS:,} "
                f"characters or {MAX_LINES:,} lines. Shorten the loops."
            )
        self.output.append(line)

    def _substituted(self, span: Span) -> Line:
        line = span.document.lines[0]

        def text_of(match: re.Match[str]) -> str:
            self.values.spend(1 + len(match.group()) // 10, span)
            if span.document.code[match.start()] == " ":  # in a comment
                return match.group()
            if not match[2]:
                raise span.error("This @{ is never closed.", match.start())
            return show(self.values.value(span.cut(*match.span(1))))

        return replace(line, text=_SUBSTITUTION.sub(text_of, line.text))

    def _obey(self, directive: _Directive, folder: Path | None, depth: int) -> None:
        word, argument = directive.word, directive.argument
        self.values.spend(1 + (argument.end - argument.start) // 10, argument)
        if depth > MAX_MACRO_NESTING + 1:
            raise argument.error(
                f"Macros can be nested {MAX_MACRO_NESTING} deep at most. "
                "Does a file include itself?"
            )
        if word == "define":
            self._define(argument)
        elif word == "for":
            for _ in self._turns(argument):
                self.run(directive.body, folder, depth)
        elif word in _ENDS:
            chosen = next(filter(self._is_taken, [directive, *directive.branches]), None)
            self.run(chosen.body if chosen else [], folder, depth)
        elif word == "include":
            self._include(argument, folder, depth)
        elif word == "includepath" and folder:
            self.search_path.append(folder / show(self.values.value(argument)))
        elif word == "error":
            raise argument.error("The file stops itself here, with @#error.")

    def _define(self, argument: Span) -> None:
        name, rest = argument.take(NAME)
        inside, after = rest.take_brackets()
        equals, right = after.take("=")
        arguments = [part.text for part in inside.split(",")] if inside else []
        if not name or (rest and not equals) or not all(re.fullmatch(NAME, x) for x in arguments):
            raise argument.error("Write @#define name = value, or @#define name(a, b) = value.")
        if arguments:
            self.values.define(name.text, arguments, right)
        else:
            self.values.variables[name.text] = self.values.value(right) if equals else 1.0

    def _is_taken(self, branch: _Directive) -> bool:
        if branch.word in ("ifdef", "ifndef"):
            return (branch.argument.text in self.values.variables) == (branch.word == "ifdef")
        return branch.word == "else" or self.values.holds(branch.argument)

    def _turns(self, argument: Span) -> Iterator[None]:
        """Set the loop's variables for each turn."""
        opening, rest = argument.take(rf"(\([\w\s,]*\)|{NAME}\s)\s*in\b")
        if not opening:
            raise argument.error("Write @#for name in array, as in @#for k in 1:4.")
        names = re.findall(NAME, opening.text[:-2])
        source, *conditions = rest.split(r"\bwhen\b")
        items = self.values.value(source)
        if not isinstance(items, list):
            raise source.error('A loop runs over an array, such as 1:4 or ["us", "ea"].')
        for item in items:
            parts = item if len(names) > 1 and isinstance(item, tuple) else (item,)
            if len(parts) != len(names):
                raise source.error(f"Each element must be a tuple of {len(names)} values.")
            self.values.spend(1, argument)
            self.values.variables.update(zip(names, parts, strict=True))
            if all(map(self.values.holds, conditions)):
                yield

    def _include(self, argument: Span, folder: Path | None, depth: int) -> None:
        name = show(self.values.value(argument)).replace("\\", "/")
        if folder is None:
            raise argument.error("A text has no folder to include from. Read it from a file.")
        self.values.spend(100 * (len(self.search_path) + 1), argument)
        paths = [place / name for place in (*self.search_path, folder)]
        path = next(filter(os.path.isfile, paths), None)
        if path is None:
            raise argument.error(f"There is no file {name!r} in {folder}. Put it there.")
        try:
            text = clean_text(read_text(path), path.name)
        except ModelError as error:
            raise argument.error(str(error)) from None
        self.values.spend(len(text) // 20 + text.count("\n"), argument)
        self.run(_nest(lines_of(text.removesuffix("\n"), path.name)), path.parent, depth)
