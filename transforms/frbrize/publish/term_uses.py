"""What mapping_tables/terms says of how a property is used, beyond the three terms of a vocabulary's path."""

import re

import polars as pl

from frbrize.tables import Tables
from frbrize.tables.elements import lineage
from frbrize.tables.sheet import Row, unknown
from frbrize.tables.vocabulary import TERM_COLUMNS, Vocabulary

_RELATORS = "http://id.loc.gov/vocabulary/relators/"
_USES = ("written as", "value node", "role")


def with_term_uses(vocabulary: Vocabulary, tables: Tables) -> pl.DataFrame:
    """The vocabulary's paths, with these columns added; each is null unless the terms table asks for it.

    `forward`: the inverse of `predicate`, to be written from the node in between instead.
    `holder`, `holds`: the class of a node that stands for a text, and the property from it to the text.
    `has_role`, `role`, `role_name`: the property that gives the node in between a role, and the MARC relator.
    """
    uses: dict[str, dict[str, list[str]]] = {use: {} for use in _USES}
    for row in tables.rows("terms", TERM_COLUMNS):
        for use, count in zip(_USES, (1, 2, 1), strict=True):
            if row[use]:
                uses[use][_iri(row["term"], vocabulary)] = _terms(row, use, count, vocabulary)

    def used(column: pl.Expr, use: str, place: int = 0) -> pl.Expr:
        terms = {term: others[place] for term, others in uses[use].items()}
        return column.replace_strict(terms, default=None, return_dtype=pl.String)

    predicate, last, through = pl.col("predicate"), pl.coalesce("then", "predicate"), pl.col("via").is_not_null()
    paths = vocabulary.paths.with_columns(
        forward=pl.when(through).then(used(predicate, "written as")),
        holder=used(last, "value node"),
        holds=used(last, "value node", 1),
        has_role=pl.when(through).then(used(predicate, "role")),
    )
    roles = _relators(tables) if paths["has_role"].is_not_null().any() else []
    known = pl.DataFrame(roles, dict.fromkeys(("element", "role", "role_name"), pl.String), orient="row")
    paths = paths.join(known, on="element", how="left")
    has_one = pl.col("has_role").is_not_null() & pl.col("role").is_not_null()
    return paths.with_columns(pl.when(has_one).then(name).alias(name) for name in ("has_role", "role", "role_name"))


def _iri(term: str, vocabulary: Vocabulary) -> str:
    prefix, _, name = term.partition(":")
    return vocabulary.prefixes.get(prefix, "") + name


def _terms(row: Row, use: str, count: int, vocabulary: Vocabulary) -> list[str]:
    words = row[use].split()
    if len(words) != count:
        raise row.error(use, "give a class and a property" if count == 2 else "give one property")
    for word in words:
        if _iri(word, vocabulary) not in vocabulary.labels:
            raise row.error(use, unknown("term", word, []))
    return [_iri(word, vocabulary) for word in words]


def _relators(tables: Tables) -> list[tuple[str, str, str]]:
    """Each element's relator is the one of its own name, or else a broader element's."""
    own: dict[str, str] = {}
    for row in tables.rows("codes", (("list", "code"), ())):
        code, *terms = row["code"].split("|")
        element = row["element"].lower()
        if row["list"] == "relators" and re.fullmatch("[a-z]{3}", code) and element.removesuffix(" of work") in terms:
            own.setdefault(element, code)
    nearest = {name: next(filter(own.__contains__, lineage(tables.elements, name)), "") for name in tables.elements}
    return [(name, _RELATORS + own[role], role) for name, role in nearest.items() if role]
