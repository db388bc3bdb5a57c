"""Turn the values that rules read into statements about local nodes, and keep only the nodes that hold together."""

import polars as pl

from frbrize.model import AGENTS, ENTITY, main_node, node_number, record_key
from frbrize.stable_hash import hash_pair
from frbrize.tables.elements import Element, members
from frbrize.tables.rules import Rule

_ELEMENT, _TARGET, _NODE = pl.col("element"), pl.col("target"), pl.col("node")
_AGENTS_ONLY = r"(?i)isni|orcid|/rwo/agents/|/ulan/"  # registers that hold no works


def state(
    hits: pl.DataFrame, rules: list[Rule], facts: pl.DataFrame, elements: dict[str, Element], source: str
) -> pl.DataFrame:
    """Give each hit its record, node, entity, element and target."""
    about = pl.DataFrame(
        [
            (
                rule.id,
                rule.entity or None,
                rule.element or None,
                node_number(rule.node) if rule.node else None,
                bool(rule.node) and not rule.node.startswith("the "),
                node_number(rule.target) if rule.target else None,
                not rule.target.startswith("the "),
                ("record", "") in rule.steps,
                number + 1 if rule.conditions.otherwise else 0,
            )
            for number, rule in enumerate(rules)
        ],
        schema={
            "id": pl.Categorical,
            "entity": ENTITY,
            "fixed": pl.Categorical,
            "name": pl.UInt64,
            "in_field": pl.Boolean,
            "target_name": pl.UInt64,
            "target_in_field": pl.Boolean,
            "names_record": pl.Boolean,
            "fallback": pl.UInt32,
        },
        orient="row",
    )
    place = facts.select(
        "record",
        "field",
        "home",
        "alternate",
        order=pl.int_range(pl.len(), dtype=pl.UInt32),
        opens=pl.col("record").ne_missing(pl.col("record").shift()),
    ).with_columns(order=pl.col("order") - pl.when("opens").then("order").forward_fill())
    frame = hits.hstack(about[hits["rule"]]).hstack(place[hits["fact"]])
    frame = pl.concat(
        [frame.filter(_ELEMENT.is_null()), _chosen_by_list(frame.filter(_ELEMENT.is_not_null()), elements)]
    )

    own_names = pl.Series([node_number(f"the {entity}") for entity in ENTITY.categories], dtype=pl.UInt64)
    name = pl.coalesce("name", pl.lit(own_names).gather(pl.col("entity").to_physical()))
    in_field = pl.col("home").cast(pl.UInt64) * 2**44 + (pl.col("run").cast(pl.UInt64) % 2**16) * 2**28
    frame = frame.filter(pl.col("fixed").is_not_null()).with_columns(
        element="fixed",
        rule="id",
        node=hash_pair(pl.col("record"), name + in_field * pl.col("in_field")),
        target=hash_pair(pl.col("record"), pl.col("target_name") + in_field * pl.col("target_in_field")),
    )
    if frame["names_record"].any():
        other = main_node("manifestation", record_key(pl.lit(source), pl.lit("bibliographic"), pl.col("value")))
        frame = frame.with_columns(target=pl.when("names_record").then(other).otherwise(_TARGET))
    return frame.select(
        *("record", "node", "entity", "element"),
        pl.when(_TARGET.is_null() | pl.col("names_record")).then("value").alias("value"),
        *("iri", "target", "rule", "field", "order", "alternate", "fallback", "names_record"),
    )


def _chosen_by_list(frame: pl.DataFrame, elements: dict[str, Element]) -> pl.DataFrame:
    """Where the row leaves the element to a code list, that element's domain says which entity is meant."""
    domains = {name: e.domain for name, e in elements.items() if members(e.domain) == (e.domain,)}
    domain = _ELEMENT.replace_strict(domains, default=None, return_dtype=ENTITY)
    open_ = pl.col("fixed").is_null()
    return (
        frame.filter(~open_ | (domain == pl.col("entity")).fill_null(True))
        .with_columns(
            entity=pl.when(open_).then(pl.coalesce("entity", domain)).otherwise("entity"),
            fixed=pl.coalesce("fixed", _ELEMENT.cast(pl.Categorical)),
        )
        .filter(pl.col("entity").is_not_null())
    )


def without_fallbacks(statements: pl.DataFrame, elements: dict[str, Element]) -> pl.DataFrame:
    """An `otherwise` row counts only if no other row gave the node that element, or gave that target a link."""
    fallback = pl.col("fallback")
    wanted = statements.filter(fallback > 0)["element"].unique().implode()
    internal = [name for name, element in elements.items() if element.use == "clustering"]
    contested = pl.when(_TARGET.is_null()).then(_ELEMENT.is_in(wanted)).otherwise(~_ELEMENT.is_in(internal))
    question = pl.coalesce(_TARGET, hash_pair(_NODE, _ELEMENT.to_physical()))
    rivals = statements.filter(contested).filter(fallback == fallback.min().over(question))
    return pl.concat([statements.filter(~contested), rivals]).drop("fallback")


def holding_together(statements: pl.DataFrame, elements: dict[str, Element]) -> pl.DataFrame:
    """Drop the nodes of a field that lack a name, and every link to a node that is not there."""
    naming = [name for name, element in elements.items() if element.use == "name"]
    needs_name = [entity for name in naming for entity in members(elements[name].domain)]
    named = statements.filter(_ELEMENT.is_in(naming))["node"]
    own_works = statements.select(pl.col("record").unique()).select(main_node("work")).to_series()
    exempt = ~pl.col("entity").is_in(needs_name)
    statements = statements.filter(exempt | _NODE.is_in(pl.concat([named, own_works]).implode()))

    inner = _TARGET.is_not_null() & ~pl.col("names_record")
    links, rest = statements.filter(inner), statements.filter(~inner)
    described = pl.concat([rest.filter(pl.col("entity") != "expression")["node"].unique(), own_works])
    while True:
        kept = links.filter(_TARGET.is_in(pl.concat([described, links["node"]]).implode()))
        if len(kept) == len(links):
            break
        links = kept
    # An expression that realises nothing belonged to a work that had no title.
    rest = rest.filter((pl.col("entity") != "expression") | _NODE.is_in(links["node"].implode()))
    return pl.concat([rest, links]).drop("names_record")


def with_heading_authorities(statements: pl.DataFrame) -> pl.DataFrame:
    """Systems that link names only still put the link at the end of a name and title. It is then not the work's."""
    claimed = _ELEMENT == "heading authority"
    claims, rest = statements.filter(claimed), statements.filter(~claimed)
    if claims.is_empty():
        return statements
    names = rest.filter(_ELEMENT.is_in(["authority", "real world object"]), pl.col("entity").is_in(AGENTS))
    link = pl.coalesce("iri", "value")
    claims = claims.filter(~link.str.contains(_AGENTS_ONLY)).join(names, on=[pl.col("record"), link], how="anti")
    return pl.concat([rest, claims.with_columns(element=pl.lit("authority", pl.Categorical))])
