"""Put the graph into the terms of a vocabulary, as columns."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from frbrize.catalogue.snapshot import Snapshot
from frbrize.iris import entity_iri
from frbrize.model import ENTITIES, ENTITY
from frbrize.publish.graph import graph_links, graph_parts
from frbrize.publish.term_uses import with_term_uses
from frbrize.stable_hash import as_hex, hash_pair, hash_text
from frbrize.tables import Tables
from frbrize.tables.vocabulary import TEXT, TYPE

_RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
_KINDS = len(ENTITIES) + 1  # the last stands for text
_NO_TEXT = pl.lit(None, pl.String)
_FURTHER = ("forward", "holder", "holds", "has_role", "role", "role_name")
_UNLINKED = {"object": pl.lit(None, pl.UInt64), "object_entity": pl.lit(None, ENTITY)}
_HELD = pl.col("holder").is_not_null() & pl.col("iri").is_null() & pl.col("value").is_not_null()
_TEXTLESS = {"value": _NO_TEXT, "iri": _NO_TEXT, "language": _NO_TEXT}


class Triples:
    """Iterate over `parts`, and pass each to `as_terms`. Only then are `term_labels` and `unexpressed` complete."""

    def __init__(self, snapshot: Snapshot, tables: Tables, vocabulary: str | None = None) -> None:
        self.snapshot, self.elements = snapshot, tables.elements
        self.base: str = snapshot.summary["base_iri"]
        self.vocabulary = tables.vocabulary(vocabulary or snapshot.summary["vocabulary"])
        self.unexpressed: Counter[str] = Counter()
        self._labels = {_RDF_TYPE: self.vocabulary.labels[_RDF_TYPE]}
        paths = with_term_uses(self.vocabulary, tables)
        turned = paths.filter("inverse").with_columns(
            element="^" + pl.col("element"), subject="object", object="subject", inverse=False
        )
        kind = {name: number for number, name in enumerate([*ENTITIES, TEXT])}
        # A category keeps its number only while some column holds it, so `category` stays.
        self._paths = (
            pl.concat([paths, turned])
            .with_columns(category=pl.col("element").cast(pl.Categorical), is_type=pl.col("element") == TYPE)
            .with_columns(
                path=_path(pl.col("category"), *(pl.col(c).replace_strict(kind) for c in ("subject", "object")))
            )
            .drop("element", "subject", "object")
        )
        # A vocabulary that has no use for a column does not pay for it.
        self._paths = self._paths.drop(name for name in _FURTHER if self._paths[name].is_null().all())

    def parts(self, only: pl.Series | None = None) -> Iterator[pl.DataFrame]:
        """Each part has all triples of some entities, each once. `hash` tells a triple from all others."""
        for part in graph_parts(self.snapshot, self.elements, self._turned(graph_links(self.snapshot)), only):
            rows = self._with_paths(part)
            lacking = rows.filter(pl.col("predicate").is_null()).unique().group_by("element").len()
            self.unexpressed.update(dict(lacking.iter_rows()))
            rows = rows.filter(pl.col("predicate").is_not_null())
            self._note_terms(rows)
            yield _distinct(_spelled_out(rows))

    def _with_paths(self, rows: pl.DataFrame) -> pl.DataFrame:
        kind = pl.col("object_entity").to_physical().fill_null(len(ENTITIES))
        path = _path(pl.col("element"), pl.col("entity").to_physical(), kind)
        return rows.with_columns(path=path).join(self._paths, on="path", how="left")

    def _turned(self, links: pl.DataFrame) -> pl.DataFrame:
        """Turn round the links that the vocabulary writes from the other end, so that they go with that entity."""
        if not self._paths["inverse"].any():
            return links
        rows = self._with_paths(links).with_columns(turn=pl.col("inverse").fill_null(False))
        ends = {"id": "object", "object": "id", "entity": "object_entity", "object_entity": "entity"}
        turned = rows.filter("turn").with_columns(
            **ends, element=("^" + pl.col("element").cast(pl.String)).cast(pl.Categorical)
        )
        return pl.concat([rows.filter(~pl.col("turn")), turned]).select(links.columns)

    def _note_terms(self, rows: pl.DataFrame) -> None:
        used = self._paths.filter(pl.col("path").is_in(rows["path"].unique().implode()))
        first = used["forward"].fill_null(used["predicate"]) if "forward" in used else used["predicate"]
        terms = [first, used["via"], used["then"]]
        if "holder" in used:
            held = rows.filter(_HELD).select("holder", "holds").unique()
            terms += [held["holder"], held["holds"]]
        if "role" in used:
            terms.append(used["has_role"])
            self._labels.update(used.select("role", "role_name").drop_nulls().iter_rows())
        for term in pl.concat(terms).drop_nulls():
            self._labels[term] = self.vocabulary.labels[term]
        coded = [name for name, element in self.elements.items() if element.range == "term"]
        listed = rows.filter(pl.col("element").is_in(coded)).select("iri", "value").drop_nulls().unique()
        for iri, label in listed.iter_rows():
            self._labels[iri] = min(label, self._labels.get(iri, label))

    def term_labels(self) -> pl.DataFrame:
        """The label of each class, property and coded value that was used, as `as_terms` would give it."""
        labels = pl.DataFrame(sorted(self._labels.items()), schema={"iri": pl.String, "label": pl.String}, orient="row")
        return labels.select(
            subject=_angled(pl.col("iri")), predicate=pl.lit(f"<{_LABEL}>"), object=_quoted(pl.col("label"))
        )

    def as_terms(self, part: pl.DataFrame) -> pl.DataFrame:
        """Subject, predicate and object as N-Triples writes them."""

        def iri(entity: str, id: str, fragment: str) -> pl.Expr:
            return pl.concat_str(
                entity_iri(f"<{self.base}", pl.col(entity), pl.col(id)), pl.col(fragment).fill_null(""), pl.lit(">")
            )

        subjects = part.with_columns(subject=iri("entity", "id", "fragment"), predicate=_angled(pl.col("predicate")))
        linked, addressed = pl.col("object").is_not_null(), pl.col("iri").is_not_null()
        literal = pl.concat_str(_quoted(pl.col("value")), "@" + pl.col("language"), ignore_nulls=True)
        return pl.concat(
            subjects.filter(condition).select("subject", "predicate", object=term)
            for condition, term in (
                (linked, iri("object_entity", "object", "object_fragment")),
                (~linked & addressed, _angled(pl.col("iri"))),
                (~linked & ~addressed, literal),
            )
        )

    def all_terms(self) -> Iterator[pl.DataFrame]:
        yield from map(self.as_terms, self.parts())
        yield self.term_labels()


def _path(element: pl.Expr, subject: pl.Expr, object_: pl.Expr) -> pl.Expr:
    return (element.to_physical().cast(pl.UInt32) * _KINDS + subject.cast(pl.UInt32)) * _KINDS + object_.cast(pl.UInt32)


def _angled(iri: pl.Expr) -> pl.Expr:
    return pl.concat_str(pl.lit("<"), iri, pl.lit(">"))


def _quoted(text: pl.Expr) -> pl.Expr:
    return pl.concat_str(pl.lit('"'), text.str.replace_many(_ESCAPES), pl.lit('"'))


def _triple(rows: pl.DataFrame, **given: pl.Expr) -> pl.DataFrame:
    names = ("id", "entity", "predicate", "object", "object_entity", "value", "iri", "language")
    columns = {**{name: pl.col(name) for name in names}, "fragment": _NO_TEXT, "object_fragment": _NO_TEXT} | given
    return rows.with_columns(**columns).select(list(columns))


def _spelled_out(rows: pl.DataFrame) -> pl.DataFrame:
    """A path through a node in between becomes several triples. That node's IRI is a fragment of its entity's."""
    typed, between = pl.col("is_type"), pl.col("between")
    direct = rows.filter(pl.col("via").is_null()).with_columns(
        predicate=pl.when(typed).then(pl.lit(_RDF_TYPE)).otherwise("predicate"),
        iri=pl.when(typed).then("predicate").otherwise("iri"),
        between=_NO_TEXT,
    )
    through = rows.filter(pl.col("via").is_not_null())
    link = pl.col("object").cast(pl.String) + pl.col("element").cast(pl.String)
    content = pl.coalesce(link, "iri", pl.col("value") + pl.col("language").fill_null(""))
    through = through.with_columns(
        between="#" + pl.coalesce("node", as_hex(hash_text(pl.col("predicate"), pl.col("via"), content))),
        iri=pl.when(pl.col("then") != _LABEL).then("iri"),
    )
    own_name = pl.col("node").is_not_null() | pl.col("value").is_null()
    label = {
        "value": pl.when(own_name).then(pl.coalesce("node", pl.col("element").cast(pl.String))).otherwise("value"),
        "language": pl.when(~own_name).then("language"),
    }
    parts = [
        *_to_and_of_node(through, _NO_TEXT, between, pl.col("via"), label),
        *_last_step(direct),
        *_last_step(through.with_columns(predicate="then")),
    ]
    if "role" in rows:
        role = _TEXTLESS | {"iri": pl.col("role"), "predicate": pl.col("has_role")}
        parts.append(_triple(through.drop_nulls("role"), **_UNLINKED, **role, fragment=between))
    return pl.concat(parts)


def _to_and_of_node(
    rows: pl.DataFrame, start: pl.Expr, node: pl.Expr, class_: pl.Expr, label: dict[str, pl.Expr]
) -> list[pl.DataFrame]:
    """The link from the fragment `start` to the fragment `node`, and the node's class and label."""
    ends = {"fragment": start, "object_fragment": node}
    if "forward" in rows:
        turned = pl.col("forward").is_not_null()
        ends = {
            "fragment": pl.when(turned).then(node).otherwise(start),
            "object_fragment": pl.when(turned).then(start).otherwise(node),
            "predicate": pl.coalesce("forward", "predicate"),
        }
    own = {**_TEXTLESS, "object": pl.col("id"), "object_entity": pl.col("entity")}
    return [
        _triple(rows, **own, **ends),
        _triple(rows, **_UNLINKED, **_TEXTLESS | {"iri": class_}, fragment=node, predicate=pl.lit(_RDF_TYPE)),
        _triple(rows, **_UNLINKED, **_TEXTLESS | label, fragment=node, predicate=pl.lit(_LABEL)),
    ]


def _last_step(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """A property that takes no literal gets a node to hold the text."""
    between = pl.col("between")
    if "holder" not in rows:
        return [_triple(rows, fragment=between)]
    text = pl.concat_str("between", "value", "language", ignore_nulls=True)
    held = rows.filter(_HELD).drop("forward", strict=False)
    held = held.with_columns(holding="#" + as_hex(hash_text(pl.col("predicate"), text)))
    node, label = pl.col("holding"), {name: pl.col(name) for name in ("value", "language")}
    return [
        _triple(rows.filter(~_HELD), fragment=between),
        *_to_and_of_node(held, between, node, pl.col("holder"), label),
        _triple(held, fragment=node, predicate=pl.col("holds")),
    ]


def _distinct(triples: pl.DataFrame) -> pl.DataFrame:
    # polars' own hash serves here: were it to change, the store would only be loaded anew.
    is_text = pl.col("iri").is_null()
    parts = [
        *(pl.col(name) for name in ("id", "fragment", "predicate", "object", "object_fragment")),
        pl.coalesce("iri", "value"),
        pl.when(is_text).then(pl.col("language").fill_null("")),
    ]
    # Hashing a struct would first copy every string.
    mixed = pl.sum_horizontal(part.hash(seed) * (2 * seed + 1) for seed, part in enumerate(parts))
    return triples.with_columns(hash=hash_pair(mixed, pl.lit(0))).filter(pl.col("hash").is_first_distinct())
