"""Assemble the catalogue as it would be after this run: settle the records, cluster and identify."""

import shutil
from collections import Counter

import polars as pl

from frbrize.catalogue.files import write_frame, write_json
from frbrize.catalogue.quarantine import write_quarantine
from frbrize.cluster import Clustering, cluster
from frbrize.cluster.overrides import read_overrides
from frbrize.identify import ANCHORS, REDIRECTS, identify
from frbrize.model import AGENTS, SUBJECTS, WEMI
from frbrize.pipeline.accounts import quarantined, settle
from frbrize.pipeline.batches import derive_again, load_profiles
from frbrize.pipeline.run import Run
from frbrize.publish.census import take_census


def assemble(run: Run) -> None:
    """The caller holds the lock."""
    run.check_current()
    snapshot = run.candidate
    shutil.rmtree(snapshot.folder, ignore_errors=True)
    snapshot.folder.mkdir()
    with run.timed("settle"):
        accounts = settle(run)
        write_quarantine(run.catalogue.path / "quarantine" / run.name, quarantined(run, accounts.losers))
        _keep(run, ledger=accounts.ledger)
        live = accounts.ledger.filter(pl.col("withdrawn").is_null()).select(
            "record", "source", "kind", "record_id", "batch"
        )
        figures, warnings = accounts.figures, accounts.warnings
        del accounts
    batches = {name: snapshot.batch(name) for name in live["batch"].unique().sort()}
    for folder in batches.values():
        derive_again(run, folder)
    settings = run.settings
    summary = {
        "base_iri": settings.base_iri,
        "vocabulary": settings.vocabulary,
        "fingerprint": run.fingerprint,
        "batches": list(batches),
    }
    write_json(snapshot.folder / "snapshot.json", summary)

    with run.timed("cluster"):
        clustering = cluster(load_profiles(run, batches, live), live, read_overrides(settings.overrides), run.tables)
        _keep(run, evidence=clustering.evidence, traits=clustering.traits, review=clustering.review)
    with run.timed("identify"):
        _identify(run, clustering, live.select("record", batch=pl.col("batch").rank("dense") - 1))
    kinds = Counter(dict(clustering.clusters.group_by("entity").len().iter_rows()))
    figures |= {
        "catalogue": {"records": dict(live.group_by("kind").len().sort("kind").iter_rows())},
        "entities": {
            **{level: kinds[level] for level in WEMI},
            "agent": sum(kinds[kind] for kind in AGENTS),
            "subject": sum(kinds[kind] for kind in SUBJECTS),
            "storage_unit": kinds["storage unit"],
        },
        "review": len(clustering.review),
        "warnings": warnings + clustering.warnings,
    }
    del clustering
    with run.timed("count"):
        figures |= take_census(snapshot, run.tables)
    run.note("figures", figures)


def _keep(run: Run, **tables: pl.DataFrame) -> None:
    for name, table in tables.items():
        write_frame(table, run.candidate.folder / f"{name}.parquet")


def _identify(run: Run, clustering: Clustering, batches: pl.DataFrame) -> None:
    """Keep the clusters under their lasting ids. `batches` gives each record the place of its batch."""
    known, redirects = (
        run.published.scan(name).collect() if run.published else pl.DataFrame(schema=schema)
        for name, schema in (("anchors", ANCHORS), ("redirects", REDIRECTS))
    )
    identities = identify(clustering.anchors, known, redirects)
    ids = identities.ids
    members = (
        clustering.members.join(ids, on="cluster").join(batches, on="record").select("node", "record", "id", "batch")
    )
    homes = members.group_by("id").agg(home=pl.max("batch"))
    links = (
        clustering.links.join(ids, left_on="subject", right_on="cluster")
        .join(ids, left_on="object", right_on="cluster", how="left")
        .select(subject="id", element="element", object="id_right", text="text")
    )
    entities = clustering.clusters.join(ids, on="cluster").drop("cluster").join(homes, on="id")
    _keep(
        run, members=members, entities=entities, links=links, anchors=identities.anchors, redirects=identities.redirects
    )
