"""The notation of paths in the graph tables: SPARQL's property paths, with tests and preferences."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from frbrize.tables.conditions import NotationError, checked_pattern

_TOKEN = re.compile(r'\s*("[^"]*"|!!|[\w.:-]+|\S)')
_NAME = re.compile(r"[\w.:-]+")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_WORDS = ("else", "except", "not")


@dataclass(frozen=True)
class Path:
    """`operator` is a sign or word of the notation, or "name" or "pattern" for the `text`."""

    operator: str
    parts: tuple["Path", ...] = ()
    text: str = ""

    def names(self) -> set[str]:
        return {self.text} if self.operator == "name" else {name for part in self.parts for name in part.names()}


def parse_path(text: str) -> Path:
    parser = _Parser(text)
    path = parser.preference()
    if parser.next:
        raise NotationError(f"'{parser.next}' is out of place in the path '{text}'")
    return path


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, _TOKEN.findall(text)[::-1]

    @property
    def next(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def _series(self, operators: tuple[str, ...], part: Callable[[], Path]) -> Path:
        path = part()
        while self.next in operators:
            # A test needs no stroke before it.
            operator = "/" if self.next == "[" else self._tokens.pop()
            path = Path(operator, (path, part()))
        return path

    def preference(self) -> Path:
        return self._series(("else", "except"), lambda: self._series(("|",), self._sequence))

    def _sequence(self) -> Path:
        return self._series(("/", "["), self._repeated)

    def _repeated(self) -> Path:
        path = self._step()
        while self.next in ("*", "?", "!", "!!"):
            path = Path(self._tokens.pop(), (path,))
        return path

    def _step(self) -> Path:
        token = self._tokens.pop() if self._tokens else ""
        if token in _CLOSERS:
            operator = self._tokens.pop() if token == "[" and self.next == "not" else token
            inner = self.preference()
            if self.next != _CLOSERS[token]:
                raise NotationError(f"'{token}' is not closed in the path '{self._text}'")
            self._tokens.pop()
            return inner if token == "(" else Path(operator, (inner,))
        if token == "^" and _NAME.fullmatch(self.next):
            return Path("^", (self._step(),))
        if len(token) > 1 and token.startswith('"'):
            return Path("pattern", text=checked_pattern(token[1:-1]))
        if _NAME.fullmatch(token) and token not in _WORDS:
            return Path("name", text=token)
        raise NotationError(f"a step is missing {f'before {token!r}' if token else 'at the end'} in '{self._text}'")
