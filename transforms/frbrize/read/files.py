"""Finds the files that the user means."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from frbrize.errors import FrbrizeError

_LEFT_BY_SYSTEMS = {"__macosx", "thumbs.db", "desktop.ini"}


class UnreadableFile(FrbrizeError):
    """A file that cannot be opened, or is in no known format."""


def find_files(inputs: Sequence[Path]) -> list[Path]:
    """The files named, and those under the folders named that are not hidden: sorted, each once."""
    found: list[Path] = []
    for path in map(Path, inputs):
        try:
            if not path.exists():
                raise FrbrizeError(f"{path}: there is no such file or folder.")
            found.extend(_files_under(path, set()) if path.is_dir() else [path])
        except OSError as error:
            raise FrbrizeError(f"{error.filename or path}: cannot be searched: {error.strerror}.") from error
    once: dict[str, Path] = {}
    for path in sorted(found):
        once.setdefault(os.path.realpath(path), path)
    return list(once.values())


def is_hidden(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name.lower() in _LEFT_BY_SYSTEMS


def _files_under(folder: Path, visited: set[Path]) -> Iterator[Path]:
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if is_hidden(path.name):
            continue
        if path.is_dir():
            yield from _files_under(path, visited)
        elif path.is_file() or not path.exists():  # a dangling link is reported when it is opened
            yield path
