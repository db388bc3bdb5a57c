"""The links between clusters: those that records state, and those that follow from the clusters."""

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from frbrize.cluster.profiles import Profiles
from frbrize.model import WEMI, main_node
from frbrize.schemas import LINKS
from frbrize.tables.elements import Element, narrower

_ELEMENT = pl.col("element")


def relate(
    profiles: Profiles, members: pl.DataFrame, references: pl.DataFrame, elements: dict[str, Element]
) -> pl.DataFrame:
    hidden = [name for name, element in elements.items() if element.use == "clustering"]
    stated = profiles.links.filter(~_ELEMENT.is_in(hidden)).select("node", "element", "target")
    stated = stated.join(members.select("node", subject="cluster"), on="node")
    direct = stated.join(members.select(target="node", object="cluster"), on="target")
    inferred = pl.concat([_translations(profiles, members), _adaptations(profiles, members, direct, elements)])
    links = pl.concat(
        [_as_links(direct), _through_references(stated, profiles, members, references, elements), inferred]
    )
    links = links.filter(pl.col("subject").ne_missing(pl.col("object")))

    inverse = {name: element.inverse for name, element in elements.items() if element.inverse}
    turn = _ELEMENT.is_in(list(inverse)) & pl.col("object").is_not_null()
    turned = links.filter(turn).with_columns(
        subject="object", object="subject", element=_ELEMENT.cast(pl.String).replace(inverse).cast(pl.Categorical)
    )
    links = pl.concat([links.filter(~turn), turned]).unique()
    return _without_cycles(links, narrower(elements, "part work", "part manifestation", "aggregates"))


def _as_links(frame: pl.DataFrame, element: str | None = None) -> pl.DataFrame:
    if element:
        frame = frame.with_columns(element=pl.lit(element))
    if "text" not in frame.columns:
        frame = frame.with_columns(text=None)
    return frame.select(LINKS.names()).cast(LINKS)


def _through_references(
    stated: pl.DataFrame,
    profiles: Profiles,
    members: pl.DataFrame,
    references: pl.DataFrame,
    elements: dict[str, Element],
) -> pl.DataFrame:
    """A reference reaches the other record's entity at the level that the relationship calls for, or stays text."""
    pointing = stated.join(profiles.references.select(target="node", text="text"), on="target")
    candidates = pointing.join(references, left_on="target", right_on="node")
    found = pl.concat(
        candidates.filter(
            _ELEMENT.is_in([name for name, element in elements.items() if element.range == level])
        ).select("target", "element", other=main_node(level, pl.col("other")))
        for level in WEMI[:3]
    ).join(members.select(other="node", object="cluster"), on="other")
    found = found.select("target", "element", "object").unique().unique(["target", "element"], keep="none")
    resolved = pointing.join(found, on=["target", "element"], how="left")
    return _as_links(resolved.with_columns(text=pl.when(pl.col("object").is_null()).then("text")))


def _own(profiles: Profiles, members: pl.DataFrame, *levels: str) -> pl.DataFrame:
    rows = profiles.descriptions.select(
        "record", "language", "original_language", "translated", "type", "form", "variety", "abridged"
    )
    for level in levels:
        rows = rows.with_columns(node=main_node(level)).join(
            members.select("node", pl.col("cluster").alias(level)), on="node"
        )
    return rows


def _translations(profiles: Profiles, members: pl.DataFrame) -> pl.DataFrame:
    """A translation is linked to the work's most published expression in the language that it was made from."""
    own = _own(profiles, members, "work", "expression").filter(pl.col("work").is_duplicated()).drop_nulls("language")
    own = own.with_columns(translated=pl.col("translated").any().over("work", "language"))
    originals = (
        own.filter(~pl.col("translated"), ~pl.col("abridged"), pl.col("type") == "text")
        .group_by("work", source="language", object="expression")
        .len()
        .sort("len", "object", descending=[True, False])
        .unique(["work", "source"], keep="first")
        .with_columns(alone=pl.col("work").is_unique())
    )
    pairs = own.filter("translated", pl.col("type") == "text").join(originals, on="work")
    known = (
        pl.when(pl.col("original_language").is_null())
        .then("alone")
        .otherwise(pl.col("original_language") == pl.col("source"))
    )
    return _as_links(pairs.filter(known).rename({"expression": "subject"}), "translation of")


def _adaptations(
    profiles: Profiles, members: pl.DataFrame, direct: pl.DataFrame, elements: dict[str, Element]
) -> pl.DataFrame:
    """A film, comic or dramatization that names a person's work of the same title, or that person, is based on it."""
    titled = profiles.works.filter(~pl.col("generic")).join(members.select("node", work="cluster"), on="node")
    derived = pl.col("variety").is_in(["adaptation", "comic"]) | (pl.col("form") == "moving image")
    own = _own(profiles, members, "work").with_columns(derived=derived.fill_null(False))
    adaptations = (
        titled.filter("own").join(own.filter("derived"), on="record").select("record", "title", subject="work")
    )
    if adaptations.is_empty():
        return pl.DataFrame(schema=LINKS)
    people = profiles.agents.filter(pl.col("entity") == "person").join(
        members.select("node", person="cluster"), on="node"
    )
    sources = (
        titled.join(own.filter(pl.col("derived") | (pl.col("form") != "text")), on="work", how="anti")
        .join(people.select(creator="node", person="person"), on="creator")
        .select("title", "person", object="work")
        .unique()
        .unique(["title", "person"], keep="none")
    )
    subjects = profiles.links.filter(_ELEMENT == "subject").select(node="target")
    credited = people.join(subjects, on="node", how="anti").select("record", "person")
    pairs = adaptations.join(credited, on="record").join(sources, on=["title", "person"])
    already = direct.filter(_ELEMENT.is_in(narrower(elements, "source work", "subject")))
    return _as_links(pairs.join(already, on=["subject", "object"], how="anti"), "adaptation of work")


def _without_cycles(links: pl.DataFrame, parts: list[str]) -> pl.DataFrame:
    """Records that call each other their part cannot both be right, and are only related."""
    is_part = _ELEMENT.is_in(parts) & pl.col("object").is_not_null()
    wholes = links.filter(is_part)
    if wholes.is_empty():
        return links
    ends, places = np.unique(np.concatenate([wholes["subject"], wholes["object"]]), return_inverse=True)
    a, b = np.split(places, 2)
    component = connected_components(
        coo_array((np.ones(len(a), dtype=bool), (a, b)), (len(ends),) * 2), connection="strong"
    )[1]
    related = {"aggregates": "related expression", "part manifestation": "related manifestation"}
    loosened = _ELEMENT.cast(pl.String).replace_strict(related, default="related work").cast(pl.Categorical)
    wholes = wholes.with_columns(
        element=pl.when(pl.Series(component[a] == component[b])).then(loosened).otherwise(_ELEMENT)
    )
    return pl.concat([links.filter(~is_part), wholes.unique()])
