"""The graph tables, and the fields and subfields that they make of a graph."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
import polars as pl

from frbrize.model import WEMI
from frbrize.read.described import SUBFIELDS
from frbrize.read.names import listed
from frbrize.read.rdf.graph import NO_PAIRS, UNQUALIFIED, Pairs
from frbrize.read.rdf.notation import Path, parse_path
from frbrize.read.rdf.paths import BUILT_IN, Walker, property_named
from frbrize.tables import Tables
from frbrize.tables.conditions import NotationError
from frbrize.tables.sheet import Row, unknown

_QUALIFIER = "qualifier"  # the path that words a link's type, for $q


@dataclass(frozen=True)
class Field:
    tag: str
    level: str
    path: Path
    shape: str


@dataclass(frozen=True)
class Found:
    """The occurrences of a field: each pair's origin is the number of a record."""

    tag: str
    shape: str
    pairs: Pairs


class FieldTables:
    def __init__(self, tables: Tables) -> None:
        paths, kinds, subfields = (listed(tables, f"graph-{name}", "path") for name in ("paths", "kinds", "subfields"))
        self._known = {*paths, *kinds, *BUILT_IN}
        self.used: set[str] = set()  # the properties that any path reads
        self.paths = {name: self._path(row) for name, row in paths.items()}
        try:
            TopologicalSorter({name: path.names() for name, path in self.paths.items()}).prepare()
        except CycleError as error:
            raise paths[error.args[1][0]].error("path", "the path is defined by itself") from None
        self.kinds = {name: self._path(row) for name, row in kinds.items()}
        self.shapes: dict[str, dict[str, Path]] = defaultdict(dict)
        for name, row in subfields.items():
            shape, _, code = name.partition("$")
            if len(code) != 1:
                raise row.error("code", "write a shape and a subfield code, such as text$a")
            self.shapes[shape][code] = self._path(row)
        rows = listed(tables, "graph-fields", "of", "path", "shape")
        self.fields = [field for tag, row in rows.items() for field in self._fields(tag, row)]

    def _fields(self, tag: str, row: Row) -> list[Field]:
        if row["shape"] not in self.shapes:
            raise row.error("shape", unknown("shape", row["shape"], self.shapes))
        for level in row["of"].split():
            if level not in WEMI:
                raise row.error("of", unknown("entity", level, WEMI))
        path = self._path(row)
        return [Field(tag.replace("*", level), level, path, row["shape"]) for level in row["of"].split()]

    def _path(self, row: Row) -> Path:
        try:
            path = parse_path(row["path"])
        except NotationError as error:
            raise row.error("path", str(error)) from None
        for name in path.names():
            if name[0].islower() and ":" not in name and name not in self._known:
                raise row.error("path", unknown("path", name, self._known))
            self.used.add(property_named(name)[0])
        return path


def subfields_of(walker: Walker, tables: FieldTables, found: list[Found]) -> pl.DataFrame:
    """In an order that depends only on what is said: by tag as found, then by content."""
    graph = walker.graph
    tags = list(dict.fromkeys(field.tag for field in found))
    parts, count = [], 0
    for shape, paths in tables.shapes.items():
        own = [field for field in found if field.shape == shape and field.pairs.size]
        if not own:
            continue
        pairs = Pairs.union(*(field.pairs for field in own))
        tag = np.repeat([tags.index(field.tag) for field in own], [field.pairs.size for field in own])
        place = np.arange(pairs.size, dtype=np.int32)
        qualified = Pairs.of(place, pairs.qualifier).rows(pairs.qualifier != UNQUALIFIED)
        values = {
            code: Pairs.of(place, pairs.node).then(walker.follow(path, pairs.node)) for code, path in paths.items()
        }
        values["q"] = qualified.then(walker.follow(_QUALIFIER, qualified.node)) if qualified.size else NO_PAIRS
        for rank, (code, value) in enumerate(values.items()):
            if value.size:
                at = value.origin
                columns = {"record": pairs.origin[at], "tag": tag[at], "place": at + count}
                parts.append(
                    pl.DataFrame(columns).with_columns(rank=rank, code=pl.lit(code), value=graph.texts(value.node))
                )
        count += pairs.size
    rows = pl.concat(parts).unique(["place", "rank", "value"]).sort("place", "rank", "value")
    fields = (
        rows.group_by("place")
        .agg(pl.first("record", "tag"), content=pl.col("value").str.join("\x1f"))
        .unique(["record", "tag", "content"])
        .sort("record", "tag", "content")
        .select("place", field=pl.int_range(1, pl.len() + 1).over("record"))
    )
    rows = rows.join(fields, on="place").sort("record", "field", "rank", "value")
    return rows.with_columns(tag=pl.Series(tags).gather(rows["tag"])).select(SUBFIELDS.names()).cast(SUBFIELDS)
