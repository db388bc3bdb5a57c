"""The property that a column heading or a DSpace field stands for."""

import re
from functools import cache

from frbrize.read.names import listed
from frbrize.tables import load_tables

ID = "id"
_SCHEMA = re.compile(r"^(?:dublin core|dc ?terms|dct|dc|qdc)\s*[.:_ -]\s*")
_NOISE = re.compile(r"\s*\[[^\]]*\]|@[a-z-]+$|\s*\([^)]*\)|[\s._#-]*[0-9]+$")


def _key(words: str) -> str:
    return re.sub(r"[\W_]", "", words.lower())


@cache
def _properties() -> dict[str, str]:
    rows = listed(load_tables(), "dublin-core-headings", "headings")
    return {
        _key(heading): tag
        for tag, row in rows.items()
        for heading in (tag, tag.rpartition(":")[2], *filter(None, row["headings"].split("|")))
    }


def names_its_schema(heading: str) -> bool:
    return _SCHEMA.match(heading.strip().lower()) is not None


def property_of(heading: str) -> str | None:
    """`dc.contributor.author[en]`, `Dublin Core:Creator` and `Author 2` are all dc:creator. ID is the record's id."""
    text = _NOISE.sub("", heading.strip().lower())
    if isbd := re.fullmatch(r"isbd[.:]p([0-9]{4})", heading.strip().lower()):
        return f"isbd:P{isbd[1]}"
    bare = _SCHEMA.sub("", text)
    # An unknown refinement still is the element that it refines.
    known = _properties()
    return known.get(_key(bare)) or (known.get(_key(bare.partition(".")[0])) if bare != text else None)


def local_tag(heading: str) -> str:
    return "local:" + re.sub(r"[^\w.-]+", "_", heading.strip())
