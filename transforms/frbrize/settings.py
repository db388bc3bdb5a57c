"""What a run is told, from flags, the Python API or the TOML file."""

import re
import tomllib
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import pyoxigraph

from frbrize.errors import FrbrizeError
from frbrize.tables.sheet import decoded, unknown

DEFAULT_SOURCE = "default"
DEFAULT_VOCABULARY = "rda"
DEFAULT_BASE_IRI = "https://catalogue.example.org/"


@dataclass(frozen=True)
class Settings:
    """The [catalogue] table. What is None comes from the catalogue folder, which keeps it, or is the default."""

    folder: Path | None = None
    vocabulary: str | None = None
    base_iri: str | None = None
    mapping_tables: Path | None = None
    expectations: Path | None = None
    overrides: Path | None = None
    load: bool | None = None
    chunk_megabytes: float | None = None

    def over(self, other: "Settings") -> "Settings":
        """These settings, with `other` filling the gaps."""
        return replace(other, **{f.name: v for f in fields(self) if (v := getattr(self, f.name)) is not None})


@dataclass(frozen=True)
class Source:
    """A [sources.NAME] table: whose records these are, and where they lie."""

    name: str
    inputs: list[Path] = field(default_factory=list)
    full: bool = False
    deletes: Path | None = None
    format: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if not self.name.strip() or not self.name.isprintable():
            raise FrbrizeError(f"{self.name!r} cannot be the name of a source; use a short name such as 'main-library'")


@dataclass(frozen=True)
class Config:
    settings: Settings
    sources: list[Source]

    def chosen(self, given: Source, named: bool) -> list[Source]:
        """The sources of a run. Without input of its own, a call takes the file's sources, or the one that it names."""
        listed = [source for source in self.sources if source.name == given.name]
        if given.inputs or given.deletes:
            base = listed[0] if listed else given
            return [replace(given, format=given.format or base.format, encoding=given.encoding or base.encoding)]
        if named and self.sources and not listed:
            raise FrbrizeError(unknown("source", given.name, [source.name for source in self.sources]))
        if given.full and not self.sources:
            raise FrbrizeError("--full needs the input that is the whole of the source")
        return [
            replace(
                s, full=s.full or given.full, format=given.format or s.format, encoding=given.encoding or s.encoding
            )
            for s in (listed if named else self.sources)
        ]


_CATALOGUE_KEYS: dict[str, Any] = {
    "folder": Path,
    "vocabulary": str,
    "base_iri": str,
    "mapping_tables": Path,
    "expectations": Path,
    "overrides": Path,
    "load": bool,
    "chunk_megabytes": float,
}
_SOURCE_KEYS: dict[str, Any] = {"inputs": list, "full": bool, "deletes": Path, "format": str, "encoding": str}
_WANTED = {
    Path: "a path in quotes",
    str: "text in quotes",
    bool: "true or false",
    float: "a number above zero",
    list: "a list of paths in quotes",
    dict: "a table",
}


def read_config(file: Path) -> Config:
    """Paths in the file are relative to its folder."""
    try:
        document = tomllib.loads(decoded(file))
    except tomllib.TOMLDecodeError as error:
        hint = " (write Windows paths in 'single quotes')" if "scape" in str(error) or "hex" in str(error) else ""
        raise FrbrizeError(f"{file}: not valid TOML: {error}{hint}") from error
    top = _checked(file, "", document, {"catalogue": dict, "sources": dict})
    sources = _checked(file, "sources", top.get("sources", {}), dict.fromkeys(top.get("sources", {}), dict))
    return Config(
        Settings(**_checked(file, "catalogue", top.get("catalogue", {}), _CATALOGUE_KEYS)),
        [Source(name, **_checked(file, f"sources.{name}", table, _SOURCE_KEYS)) for name, table in sources.items()],
    )


def _checked(file: Path, name: str, table: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    place = f"{file}, [{name}]" if name else str(file)
    values = {}
    for key, value in table.items():
        if key not in keys:
            raise FrbrizeError(f"{place}: {unknown('key', key, keys)}")
        values[key] = _converted(value, keys[key], file.resolve().parent)
        if values[key] is None:
            raise FrbrizeError(f"{place}: '{key}' must be {_WANTED[keys[key]]}")
    return values


def _converted(value: object, kind: type, folder: Path) -> Any:
    if kind is Path:
        return folder / Path(value).expanduser() if isinstance(value, str) and value else None
    if kind is list:
        paths = [_converted(entry, Path, folder) for entry in (value if isinstance(value, list) else [value])]
        return None if None in paths else paths
    if kind is float:
        return value if isinstance(value, int | float) and not isinstance(value, bool) and value > 0 else None
    return value if isinstance(value, kind) else None


def checked_base_iri(text: str) -> str:
    """The base IRI, ending in a character after which a path can follow."""
    base = text if re.search(r"[/:]$", text) else text + (":" if text.startswith("urn:") else "/")
    try:
        pyoxigraph.NamedNode(base + "work/0#title")
    except ValueError as error:
        cause = "it may not hold a #" if "#" in text else str(error)
        raise FrbrizeError(f"'{text}' cannot be the base IRI ({cause}); use one like {DEFAULT_BASE_IRI}") from error
    return base
