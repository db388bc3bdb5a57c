"""The resources of a graph that are described in Dublin Core or ISBD. Each property is a field."""

import numpy as np
import polars as pl

from frbrize.read.described import RESOURCE_TABLES, with_kinds
from frbrize.read.rdf.fields import FieldTables, Found, subfields_of
from frbrize.read.rdf.graph import Pairs
from frbrize.read.rdf.paths import Walker


def resource_records(walker: Walker, tables: FieldTables) -> tuple[pl.DataFrame, pl.DataFrame] | None:
    graph = walker.graph
    isbd = Pairs.union(*(pairs for name, pairs in graph.properties.items() if name.startswith("isbd:")))
    # An area or a statement of ISBD may be a node, whose elements are still those of the resource.
    graph.properties["frbrize:area"] = isbd.rows(graph.among(isbd.node, isbd.origin)).distinct()
    graph.classes["isbd:Described"] = isbd.origin
    nodes = walker.follow("described-resource", np.concatenate([graph.classes["resource"], isbd.origin])).origin
    if not len(nodes):
        return None
    heads = pl.DataFrame({"node": nodes, "record_id": graph.texts(nodes)}).sort("record_id").with_row_index("record")
    nodes = heads["node"].to_numpy()
    graph.say("frbrize:record", heads["node"], heads["record_id"])
    own = Pairs.of(np.arange(len(nodes), dtype=np.int32), nodes)
    whole = own.then(walker.follow("resource-parts", nodes))
    found = []
    for name in sorted(graph.properties):
        if not name.startswith("frbrize:") and name != "frbr:exemplar":
            values = whole.then(graph.pairs(name))
            found.append(Found(name, "value", values.then(walker.follow("resource-value", values.node))))
    found.append(Found("frbr:isExemplarOf", "value", own.then(graph.pairs("frbr:exemplar", inverse=True))))
    subfields = subfields_of(walker, tables, found)
    heads = heads.select(pl.col("record").cast(pl.UInt64), "record_id", tables=pl.lit(RESOURCE_TABLES))
    return heads, with_kinds(heads["record"], subfields)
