"""Run the services of compose.yaml as processes on 127.0.0.1, and compare the nightly DAG with the command line.

    python docker/prove_topology.py INPUT WORK [--store]

One of the two Celery workers is killed while it reads a batch. A backfill is triggered while the nightly run is at
work, and must wait for it. Needs apt's postgresql and redis-server, and pip's apache-airflow[celery,postgres],
celery[redis]<5.7 and, for --store, oxigraph. WORK must not exist; it gets the catalogues and the logs.
"""

import argparse
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil
import psycopg2

from frbrize import shipped
from frbrize.catalogue.folder import Catalogue

HOST = "127.0.0.1"
ENDED = ("success", "failed")


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind((HOST, 0))
        return listener.getsockname()[1]


def wait_for(what: str, condition: Callable[[], Any], seconds: int = 3600) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting until {what}")
        time.sleep(0.5)
    print(time.strftime("%H:%M:%S"), what, flush=True)
    return result


def listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((HOST, port)) == 0


def kill(process: subprocess.Popen[bytes]) -> None:
    """With all that it started, and without warning, as when its machine fails."""
    if process.poll() is None:
        for member in [parent := psutil.Process(process.pid), *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


class Topology:
    def __init__(self, work: Path, stack: ExitStack) -> None:
        self.work, self.stack = work, stack
        self.services: dict[str, subprocess.Popen[bytes]] = {}
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")}
        self.environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def start(self, name: str, *command: object, **options: Any) -> subprocess.Popen[bytes]:
        with (self.work / f"{name}.log").open("ab") as log:
            options |= {"env": self.environment, "stdout": log, "stderr": log, "cwd": tempfile.gettempdir()}
            process = subprocess.Popen(list(map(str, command)), **options)
        self.stack.callback(kill, process)
        self.services[name] = process
        return process

    def run(self, name: str, *command: object, **options: Any) -> None:
        if self.start(name, *command, **options).wait():
            sys.exit(f"{name} failed; see {self.work / name}.log")
        del self.services[name]

    def postgres(self) -> str:
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        folder, port, password = Path(tempfile.mkdtemp()), free_port(), secrets.token_hex(16)
        self.stack.callback(shutil.rmtree, folder)
        (folder / "password").write_text(password)
        user = {"user": "postgres"} if os.geteuid() == 0 else {}  # it refuses to run as root
        if user:
            shutil.chown(folder, **user)
        options = "--username=airflow", "--auth=scram-sha-256", "--encoding=UTF8", f"--pwfile={folder / 'password'}"
        self.run("postgres", programs / "initdb", *options, folder / "data", **user)
        server = self.start(
            "postgres", programs / "postgres", "-D", folder / "data", "-h", HOST, "-p", port, "-k", "", **user
        )
        self.stack.callback(lambda: (server.send_signal(signal.SIGQUIT), server.wait()))
        address = f"airflow:{password}@{HOST}:{port}/postgres"

        def connected() -> Any:
            with suppress(psycopg2.OperationalError):
                return psycopg2.connect(f"postgresql://{address}")

        self.database = wait_for("Postgres is up", connected, 60)
        self.database.autocommit = True
        return address

    def airflow(self, config: Path) -> dict[str, subprocess.Popen[bytes]]:
        """Return the workers."""
        database, redis, api, password = self.postgres(), free_port(), free_port(), secrets.token_hex(16)
        self.start("redis", "redis-server", "--bind", HOST, "--port", redis, "--requirepass", password, "--save", "")
        settings = {
            "CORE__EXECUTOR": "CeleryExecutor",
            "CORE__DAGS_FOLDER": shipped.DAGS,
            "CORE__LOAD_EXAMPLES": "false",
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "CORE__EXECUTION_API_SERVER_URL": f"http://{HOST}:{api}/execution/",
            "CORE__HOSTNAME_CALLABLE": "socket.gethostname",
            "API__BASE_URL": f"http://{HOST}:{api}",
            "API_AUTH__JWT_SECRET": secrets.token_hex(32),
            "DATABASE__SQL_ALCHEMY_CONN": f"postgresql+psycopg2://{database}",
            "CELERY__RESULT_BACKEND": f"db+postgresql+psycopg2://{database}",
            "CELERY__BROKER_URL": f"redis://:{password}@{HOST}:{redis}/0",
            "CELERY__WORKER_CONCURRENCY": 1,
            "CELERY__OPERATION_TIMEOUT": 60,
            "WORKERS__EXECUTION_API_TIMEOUT": 60,
            # Shorter than by default, so that the dead worker is noticed within a minute or so.
            "SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": 60,
            "CORE__DEFAULT_TASK_RETRY_DELAY": 5,
            "DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": 3600,
        }
        self.environment |= {f"AIRFLOW__{name}": str(value) for name, value in settings.items()}
        self.environment |= {
            "AIRFLOW_HOME": str(self.work / "airflow"),
            "FRBRIZE_CONFIG": str(config),
            "FRBRIZE_SCHEDULE": "@once",
        }
        self.run("migrate", "airflow", "db", "migrate")
        self.start("api-server", "airflow", "api-server", "--host", HOST, "--port", api, "--workers", 1)
        worker = "airflow", "celery", "worker", "--skip-serve-logs", "--without-mingle", "--without-gossip"
        workers = {
            name: self.start(name, *worker, "--celery-hostname", name, "--pid", self.work / f"{name}.pid")
            for name in ("worker-1", "worker-2")
        }
        self.start("dag-processor", "airflow", "dag-processor")
        wait_for("the API server is up", lambda: listens(api), 600)
        self.start("scheduler", "airflow", "scheduler", "--skip-serve-logs")
        return workers

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        if ended := [name for name, service in self.services.items() if service.poll() is not None]:
            sys.exit(f"{ended[0]} has ended; see {self.work / ended[0]}.log")
        with self.database.cursor() as cursor:
            cursor.execute(sql)
            return cursor.fetchall()

    def ended(self, dag: str) -> str:
        def state() -> str | None:
            return next(
                (s for (s,) in self.rows(f"SELECT state FROM dag_run WHERE dag_id = '{dag}'") if s in ENDED), None
            )

        return wait_for(f"{dag} has ended", state)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("input", "work"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--store", action="store_true", help="also load an Oxigraph server")
    options = parser.parse_args()
    work, config = options.work, options.work / "frbrize.toml"
    work.mkdir(parents=True)
    config.write_text(f"[catalogue]\nfolder = 'by-dag'\n[sources.main]\ninputs = '{options.input}'\n")

    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    with ExitStack() as stack:
        topology = Topology(work, stack)
        if options.store:
            topology.start(
                "store", "oxigraph", "serve", "--bind", (bind := f"{HOST}:{free_port()}"), "-l", work / "store"
            )
            config.write_text(f"{config.read_text()}[store]\nendpoint = 'http://{bind}'\n")
        workers = topology.airflow(config)

        def reading() -> bool:
            running = topology.rows(
                "SELECT pid FROM task_instance WHERE task_id = 'read_and_map' AND state = 'running'"
            )
            own = {child.pid for child in psutil.Process(workers["worker-1"].pid).children(recursive=True)}
            return any(pid in own for (pid,) in running) and any(work.glob("by-dag/staging/*/arrivals/*"))

        wait_for("a worker is reading a batch, and is killed", reading, 900)
        kill(workers["worker-1"])
        topology.start("worker-1", *workers["worker-1"].args[:-1], work / "again.pid")  # type: ignore[index]
        topology.run("trigger", "airflow", "dags", "trigger", "frbrize_backfill", "--conf", '{"dry_run": true}')
        states = {dag: topology.ended(dag) for dag in ("frbrize_nightly", "frbrize_backfill", "frbrize_quality")}
        ((retried,),) = topology.rows(
            "SELECT count(*) FROM task_instance WHERE task_id = 'read_and_map' AND try_number > 1"
        )
        ((waited,),) = topology.rows("SELECT count(*) FROM task_reschedule")
        ((tasks,),) = topology.rows(
            "SELECT count(*) FROM task_instance WHERE task_id = 'read_and_map' AND state = 'success'"
        )
    print(f"{states}\n{tasks} mapped tasks, {retried} tried again; the backfill was put off {waited} times")

    command = [sys.executable, "-m", "frbrize", "convert", "--config", config, "--out", work / "by-hand", "--no-load"]
    subprocess.run(command, check=True, capture_output=True)

    def results(name: str) -> dict[str, Any]:
        report = json.loads((work / name / "report.json").read_text())
        digests = Catalogue(work / name).snapshot().scan("digests").sort("id", "fragment").collect()
        return {key: report[key] for key in ("records", "entities", "triples")} | {
            "clusters.csv": (work / name / "clusters.csv").read_bytes(),
            "each subject's triples": digests.hash_rows().to_list(),
        }

    by_dag, by_hand = results("by-dag"), results("by-hand")
    for key, value in by_dag.items():
        print(
            f"{key}: {'the same' if value == by_hand[key] else 'DIFFERENT'}", "" if " " in key or "." in key else value
        )
    return 0 if by_dag == by_hand and retried and set(states.values()) == {"success"} else 1


if __name__ == "__main__":
    sys.exit(main())
