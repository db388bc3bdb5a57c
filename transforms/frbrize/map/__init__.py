"""Map: apply an input format's tables to its facts. After this stage nothing knows the format."""

from dataclasses import dataclass

import polars as pl

from frbrize.map.bindings import split_bindings
from frbrize.map.contents import with_contained_expressions
from frbrize.map.copies import with_copies
from frbrize.map.embedded import unembed
from frbrize.map.nodes import holding_together, state, with_heading_authorities, without_fallbacks
from frbrize.map.scripts import pair_scripts, tag_languages
from frbrize.map.selection import Selection, select
from frbrize.map.values import apply_steps
from frbrize.schemas import COVERAGE, STATEMENTS
from frbrize.tables import Tables


@dataclass(frozen=True)
class Mapping:
    statements: pl.DataFrame
    coverage: pl.DataFrame


def map_facts(facts: pl.DataFrame, format: str, source: str, tables: Tables) -> Mapping:
    """`facts` are those of whole records of one format, keyed by `record_key`."""
    if facts.is_empty():
        return Mapping(pl.DataFrame(schema=STATEMENTS), pl.DataFrame(schema=COVERAGE))
    rules = tables.rules(format)
    facts = pair_scripts(unembed(facts, tables.codes) if format == "unimarc" else facts).rechunk()
    selection = select(facts, rules)
    statements = (
        selection.hits.pipe(apply_steps, rules, facts, tables.codes)
        .pipe(state, rules, facts, tables.elements, source)
        .pipe(without_fallbacks, tables.elements)
        .pipe(holding_together, tables.elements)
        .pipe(tag_languages, tables.codes)
        .pipe(with_heading_authorities)
        .pipe(with_copies)
        .pipe(with_contained_expressions)
        .pipe(split_bindings, tables.elements)
    )
    return Mapping(statements.select(STATEMENTS.names()).cast(STATEMENTS), _coverage(facts, selection, format))


def _coverage(facts: pl.DataFrame, selection: Selection, format: str) -> pl.DataFrame:
    mapped = selection.mapped | facts["pairing"].to_numpy()
    return (
        facts.select("tag", "code", mapped=mapped, left_out=selection.left_out & ~mapped)
        .group_by("tag", "code")
        .agg(pl.len().alias("occurrences"), pl.sum("mapped", "left_out"))
        .select(pl.lit(format).alias("tables"), pl.all())
        .cast(COVERAGE)
    )
