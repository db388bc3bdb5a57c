"""The read stage: files become chunks, and each chunk becomes records and their facts."""

from frbrize.read.chunk import Chunk, Reading
from frbrize.read.files import UnreadableFile, find_files
from frbrize.read.registry import check_options, read
from frbrize.read.splitting import split

__all__ = ["Chunk", "Reading", "UnreadableFile", "check_options", "find_files", "read", "split"]
