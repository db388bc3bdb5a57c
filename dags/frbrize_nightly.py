"""Convert the sources in the TOML file that FRBRIZE_CONFIG names, every night."""

from datetime import UTC, datetime, timedelta

from airflow.sdk import dag, task
from airflow.sdk.exceptions import AirflowFailException


@dag(
    dag_id="frbrize_nightly",
    schedule="0 2 * * *",
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5)},
    tags=["frbrize"],
    doc_md=__doc__,
)
def nightly() -> None:
    @task
    def start() -> str:
        from frbrize.pipeline import tasks

        return tasks.start()

    @task
    def pull(staging: str) -> list[dict[str, str]]:
        from frbrize.pipeline import tasks

        return tasks.pull(staging)

    @task
    def read_and_map(source: str, folder: str) -> None:
        from frbrize.pipeline import tasks

        tasks.read_and_map(source, folder)

    @task(trigger_rule="none_failed")  # a night with no input maps no batch
    def cluster(staging: str) -> None:
        from frbrize.pipeline import tasks

        tasks.cluster(staging)

    @task
    def validate(staging: str) -> None:
        from frbrize.pipeline import tasks

        tasks.validate(staging)

    @task
    def publish(staging: str) -> None:
        from frbrize.pipeline import tasks

        if not tasks.publish(staging):
            raise AirflowFailException("The quality gate stopped this run; see report.json in the catalogue folder.")

    staging = start()
    read_and_map.expand_kwargs(pull(staging)) >> cluster(staging) >> validate(staging) >> publish(staging)


nightly()
