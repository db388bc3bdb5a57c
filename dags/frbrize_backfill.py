"""Pull past days, or everything, again. It waits for the nightly run, which in turn waits for it."""

from airflow.sdk import DAG, Param

from frbrize.pipeline.wiring import RETRYING, wire_run

FORM = {
    "sources": Param(
        None,
        type=["null", "array"],
        items={"type": "string"},
        title="Sources",
        description="Names from the TOML file. Leave it empty for all.",
    ),
    "first_day": Param(
        None,
        type=["null", "string"],
        format="date",
        title="First day",
        description="Of files with a date in their names, and of OAI-PMH datestamps.",
    ),
    "last_day": Param(None, type=["null", "string"], format="date", title="Last day", description="By default, today."),
    "full_rebuild": Param(
        False,
        type="boolean",
        title="Full rebuild",
        description="Read every file and harvest everything again, and build the embedded store anew. IRIs are kept.",
    ),
    "dry_run": Param(
        False, type="boolean", title="Dry run", description="Write dry-run.json, and leave the catalogue as it is."
    ),
    "force": Param(
        False, type="boolean", title="Force", description="Let a full export withdraw more than half of its source."
    ),
}

with DAG(
    dag_id="frbrize_backfill",
    schedule=None,
    params=FORM,
    max_active_runs=1,
    default_args=RETRYING,
    tags=["frbrize"],
    doc_md=__doc__,
):
    wire_run()
