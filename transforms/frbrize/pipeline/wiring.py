"""The tasks of the nightly and the backfill DAG, and their order. Nothing heavy is imported until a task runs."""

import importlib
from datetime import timedelta
from typing import Any

from airflow.sdk import Asset, PokeReturnValue, get_current_context, task
from airflow.sdk.configuration import conf
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from frbrize.errors import FrbrizeError

CATALOGUE = Asset("frbrize_catalogue")
RETRYING = {"retries": 2, "retry_delay": timedelta(seconds=conf.getint("core", "default_task_retry_delay"))}


def steps() -> Any:
    return importlib.import_module("frbrize.pipeline.tasks")


def wire_run() -> None:
    @task.sensor(mode="reschedule", poke_interval=60, timeout=24 * 3600)
    def start() -> PokeReturnValue:
        """Wait until no other run has the catalogue."""
        context = get_current_context()
        try:
            staging = steps().start(context["ti"].dag_id, dict(context["params"]))
        except FrbrizeError as error:  # wrong settings stay wrong
            raise AirflowFailException(str(error)) from None
        return PokeReturnValue(is_done=bool(staging), xcom_value=staging)

    @task
    def list_sources(staging: str) -> list[str]:
        return steps().list_sources(staging)

    @task(map_index_template="{{ task.op_kwargs['source'] }}")
    def pull(staging: str, source: str) -> None:
        steps().pull(staging, source)

    @task(trigger_rule="all_done")  # the other sources go on without one that failed
    def plan(staging: str | None) -> list[list[str]]:
        if not staging:
            raise AirflowFailException("The run did not start.")
        return steps().plan(staging)

    @task
    def read_and_map(staging: str, batches: list[str]) -> None:
        steps().read_and_map(staging, batches)

    @task(trigger_rule="none_failed")  # a night with no input maps no batch
    def cluster(staging: str) -> None:
        steps().cluster(staging)

    @task
    def validate(staging: str) -> None:
        steps().validate(staging)

    @task
    def publish(staging: str) -> None:
        if not steps().publish(staging):
            raise AirflowFailException("The quality gate stopped this run; see report.json in the catalogue folder.")

    @task(outlets=[CATALOGUE])
    def load(staging: str) -> None:
        if not steps().load(staging):
            raise AirflowSkipException("A dry run publishes nothing; see dry-run.json in the catalogue folder.")

    @task(trigger_rule="none_failed")
    def report(staging: str) -> None:
        if failures := steps().report(staging):
            raise AirflowFailException("\n".join(failures))

    @task
    def finish(staging: str | None) -> None:
        steps().finish(staging)

    staging: Any = start()
    batches = plan(staging)
    pull.partial(staging=staging).expand(source=list_sources(staging)) >> batches
    mapped = read_and_map.partial(staging=staging).expand(batches=batches)
    last = mapped >> cluster(staging) >> validate(staging) >> publish(staging) >> load(staging) >> report(staging)
    last >> finish(staging).as_teardown()
