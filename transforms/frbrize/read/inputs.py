"""Cuts all the files of one source into chunks."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from frbrize.read.chunk import Chunk
from frbrize.read.files import UnreadableFile
from frbrize.read.splitting import split


def split_files(
    files: Sequence[Path],
    *,
    format: str | None,
    encoding: str | None,
    chunk_bytes: int,
    progress: Callable[[int], None],
    unreadable: Callable[[str], None],
) -> Iterator[Chunk]:
    """`unreadable` is told of each file that gives nothing, and the other files go on."""
    for file in files:
        try:
            yield from split(file, format=format, encoding=encoding, chunk_bytes=chunk_bytes, progress=progress)
        except UnreadableFile as error:
            unreadable(str(error))
