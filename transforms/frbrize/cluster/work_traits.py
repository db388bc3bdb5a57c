"""What must agree before two nodes can be one work."""

import polars as pl
from rapidfuzz import fuzz

from frbrize.cluster.level import Level
from frbrize.cluster.likeness import compared
from frbrize.cluster.profiles import Profiles
from frbrize.cluster.profiles.titles import PROPER, UNIFORM
from frbrize.cluster.words import Words

# A link between two records, or a shared number, outweighs these: records of one work often differ in them.
SOFT = ("creator", "subtitle", "numbers in the subtitle", "number in the series", "director")
_BLOCK = ("maker", "title")
_STORIES = 5  # a book with so many works in it is a collection in its own right, and not an omnibus
_MOST_SUBTITLES = 30
_UNLIKE = 3
_OWN, _PERSONAL = pl.col("own"), pl.col("personal")


def work_table(profiles: Profiles, agents: Level, words: Words) -> pl.DataFrame:
    """The work nodes, with each one's `maker`, its record's description and what the catalogue shows of its title."""
    makers = agents.members.join(agents.clusters, on="cluster").select(
        creator="node", maker="cluster", maker_name="name", personal=pl.col("entity") != "corporate body"
    )
    described = (
        "form",
        "variety",
        "genre",
        "level",
        "language",
        "translated",
        "year",
        "pages",
        "revised",
        "series_number",
        "and_others",
    )
    works = (
        profiles.works.join(makers, on="creator", how="left")
        .join(
            profiles.descriptions.select(
                "record", "publisher", "proper", "one_of_a_kind", *described, own_title="title"
            ),
            on="record",
            how="left",
        )
        .with_columns(pl.when(_OWN).then(pl.col(name)).alias(name) for name in described)
        .with_columns(title=pl.when(~(_OWN & pl.col("one_of_a_kind")).fill_null(False)).then("title"))
        .with_columns(_PERSONAL.fill_null(False), words=words.significant(pl.col("title")))
    )
    # Several named parts under one original title are several works, and the title is that of the whole.
    several = (
        pl.col("own_part").filter(pl.col("own_part") != "", pl.col("part") == "").n_unique().over(*_BLOCK, "language")
        > 1
    )
    stated = _OWN & (pl.col("origin") != PROPER) & (pl.col("part") == "")
    works = pl.concat(
        [
            works.filter(~stated),
            works.filter(stated).with_columns(part=pl.when(several).then("own_part").otherwise("part")),
        ]
    )
    return (
        works.pipe(_without_collective_titles).pipe(_with_scope)
        .pipe(_with_set_titles)
        .pipe(_with_adaptations, profiles)
        .pipe(_with_directors, profiles, agents)
    )


def _without_collective_titles(works: pl.DataFrame) -> pl.DataFrame:
    """A uniform title that no book bears, and that stands on unlike books in the author's language, is a collective one."""
    stated = _OWN & _PERSONAL & (pl.col("origin") == UNIFORM) & (pl.col("part") == "") & (pl.col("form") == "text")
    unlike = works.filter(
        stated, ~pl.col("translated"), ~pl.col("own_title").str.contains(pl.col("title"), literal=True)
    )
    borne = works.filter(_OWN).select("maker", title="own_title")
    collective = unlike.filter(pl.col("own_title").n_unique().over(*_BLOCK, "language") >= _UNLIKE).join(
        borne, on=_BLOCK, how="anti"
    )
    demoted = pl.col("node").is_in(collective["node"].implode())
    own = {"title": pl.col("own_title"), "part": pl.col("own_part"), "origin": pl.lit(PROPER), "name": pl.col("proper")}
    return works.with_columns(pl.when(demoted).then(value).otherwise(name).alias(name) for name, value in own.items())


def _with_scope(works: pl.DataFrame) -> pl.DataFrame:
    """Keep a collection apart from the novel or story that it is named after."""
    contents = (
        works.filter("contained", ~pl.col("generic"), pl.col("maker").is_not_null())
        .group_by("record")
        .agg(count=pl.col("title").n_unique(), titles="title")
    )
    own = works.filter(_OWN).join(contents, on="record", how="left")
    named_after = pl.col("titles").list.contains(pl.col("title")) & (pl.col("count") > 1)
    own = own.select(
        *("record", *_BLOCK, "genre"),
        omnibus=((named_after & (pl.col("count") < _STORIES)) | pl.col("and_others") | pl.col("several")).fill_null(
            False
        ),
        stories=(named_after & (pl.col("count") >= _STORIES)).fill_null(False),
    )
    blocks = own.group_by(_BLOCK).agg(has_stories=pl.any("stories"), has_novel=(pl.col("genre") == "novel").any())
    works = works.join(own.select("record", "omnibus", "stories"), on="record", how="left")
    works = works.join(blocks.filter("has_stories"), on=_BLOCK, how="left", nulls_equal=True)
    # Where a title is that of a book of stories, its other editions are that book too, unless one says it is a novel.
    book_of_stories = pl.col("has_stories").fill_null(False) & ~pl.col("has_novel").fill_null(False)
    scope = (
        pl.when(book_of_stories)
        .then(pl.when("contained").then(pl.lit("one story")).otherwise(pl.lit("one work")))
        .when(_OWN & (pl.col("omnibus") | pl.col("stories")))
        .then(pl.lit("collection"))
        .otherwise(pl.lit("one work"))
    )
    return works.with_columns(scope=scope).drop("omnibus", "stories", "has_stories", "has_novel")


def _with_set_titles(works: pl.DataFrame) -> pl.DataFrame:
    """A person's title is a set's if one publisher issued it with unlike subtitles, which then name the works."""
    block = [*_BLOCK, "part", "language"]
    subtitled = works.filter(
        _PERSONAL, _OWN, pl.col("subtitle").is_not_null(), pl.col("origin") == PROPER, ~pl.col("revised")
    )
    subtitled = (
        subtitled.select(*block, "subtitle", "publisher")
        .unique()
        .with_columns(count=pl.len().over(block))
        .filter(pl.col("count") > 1)
    )
    few = subtitled.filter(pl.col("count") <= _MOST_SUBTITLES)
    pairs = few.join(few, on=block, nulls_equal=True).filter(pl.col("subtitle") < pl.col("subtitle_right"))
    one, other = (pl.col(name).str.split(" ") for name in ("subtitle", "subtitle_right"))
    pairs = pairs.with_columns(
        only_one=one.list.set_difference(other).list.join(" "), only_other=other.list.set_difference(one).list.join(" ")
    ).filter(pl.col("only_one") != "", pl.col("only_other") != "")
    same_frame = one.list.set_intersection(other).list.len() * 2 >= pl.max_horizontal(one.list.len(), other.list.len())
    same_house = pl.col("publisher").eq_missing(pl.col("publisher_right"))
    numbered = pl.col("only_one").str.contains(r"[0-9]|^\S{1,4}$")
    siblings = pairs.filter(same_house | same_frame, numbered | (compared("only_one", "only_other", fuzz.ratio) < 85))
    key = [*_BLOCK, "part"]
    named = pl.concat(
        [
            siblings.select(*key, "subtitle"),
            siblings.select(*key, subtitle="subtitle_right"),
            subtitled.filter(pl.col("count") > _MOST_SUBTITLES).select(*key, "subtitle"),
        ]
    ).unique()
    # Where most editions have no subtitle, the title is one work's, and only the siblings themselves stand apart.
    sets = (
        works.join(named, on=key, how="semi")
        .filter(_OWN)
        .group_by(key)
        .agg(set=pl.col("subtitle").is_not_null().mean() > 2 / 3)
    )
    works = works.join(sets, on=key, how="left").join(
        named.with_columns(sibling=True), on=[*key, "subtitle"], how="left"
    )
    in_set = (pl.col("set") | pl.col("sibling")) & pl.col("subtitle").is_not_null()
    return works.with_columns(set_title=in_set.fill_null(False)).drop("set", "sibling")


def _with_adaptations(works: pl.DataFrame, profiles: Profiles) -> pl.DataFrame:
    """An adaptation that is entered under the author of its source needs a mark; under its adapter it does not."""
    links = profiles.links.filter(
        pl.col("element")
        .cast(pl.String)
        .str.contains(r"adaptation of|dramatization of|novelization of|based on|^source work")
    )
    sources = links.select("node", "target").join(works.select(target="node", source_maker="maker"), on="target")
    marks = (
        works.select("node", "maker")
        .join(sources, on="node")
        .group_by("node")
        .agg(own_source=(pl.col("maker") == pl.col("source_maker")).any())
    )
    variety = pl.when("own_source").then(pl.col("variety").fill_null("adaptation")).otherwise("variety")
    return works.join(marks, on="node", how="left").with_columns(variety=variety).drop("own_source")


def _with_directors(works: pl.DataFrame, profiles: Profiles, agents: Level) -> pl.DataFrame:
    directing = profiles.links.filter(pl.col("element").is_in(["director", "film director"]))
    directors = directing.join(agents.members, left_on="target", right_on="node").join(agents.clusters, on="cluster")
    return works.join(
        directors.group_by("node").agg(director=pl.when(pl.col("name").n_unique() == 1).then(pl.min("name"))),
        on="node",
        how="left",
    )


def work_traits(works: pl.DataFrame) -> pl.DataFrame:
    film = pl.col("form").eq_missing("moving image")
    by_subtitle = (~_PERSONAL & ~film) | pl.col("set_title")
    serial = pl.col("level") == "serial"
    return works.select(
        "node",
        pl.col("form").alias("form of work"),
        pl.when(~film).then(pl.col("variety").fill_null("the work itself")).alias("kind of derivative"),
        pl.col("genre").alias("literary form"),
        pl.when(serial | pl.col("series"))
        .then(pl.lit("serial"))
        .when(pl.col("level") == "component")
        .then(pl.lit("monograph"))
        .when(pl.col("level") == "monograph")
        .then("level")
        .alias("mode of issuance"),
        pl.col("scope").alias("scope"),
        pl.col("part").str.extract_all(r"[0-9]+|\b[a-z]\b").list.join(" ").alias("part number"),
        # The name is for `explain`; two makers may have the same.
        pl.when(~film).then(pl.format("{} #{}", "maker_name", "maker")).alias("creator"),
        pl.when(by_subtitle & (pl.col("origin") == PROPER)).then(pl.col("subtitle")).alias("subtitle"),
        pl.when(~film & (pl.col("origin") == PROPER)).then("numbers").alias("numbers in the subtitle"),
        pl.when(~_PERSONAL & ~film & ~serial).then("series_number").alias("number in the series"),
        pl.when(film).then("director").alias("director"),
    )
