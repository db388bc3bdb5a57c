"""After each published run, check that the stores hold the catalogue, and refresh the dashboard."""

from airflow.sdk import DAG, task
from airflow.sdk.exceptions import AirflowFailException

from frbrize.pipeline.wiring import CATALOGUE, RETRYING, steps

with DAG(
    dag_id="frbrize_quality",
    schedule=[CATALOGUE],
    max_active_runs=1,
    default_args=RETRYING,
    tags=["frbrize"],
    doc_md=__doc__,
):

    @task
    def check_stores() -> list[str]:
        return steps().check_stores()

    @task(trigger_rule="all_done")
    def refresh_dashboard() -> None:
        steps().refresh_dashboard()

    @task
    def verdict(failures: list[str]) -> None:
        if failures:
            raise AirflowFailException("\n".join(failures))

    failures = check_stores()
    failures >> refresh_dashboard() >> verdict(failures)
