"""Convert what is new at the sources in the TOML file that FRBRIZE_CONFIG names, every night."""

import os
from datetime import UTC, datetime

from airflow.sdk import DAG

from frbrize.pipeline.wiring import RETRYING, wire_run

with DAG(
    dag_id="frbrize_nightly",
    schedule=os.environ.get("FRBRIZE_SCHEDULE") or "0 2 * * *",
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args=RETRYING,
    tags=["frbrize"],
    doc_md=__doc__,
):
    wire_run()
