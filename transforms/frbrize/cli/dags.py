"""frbrize dags"""

from argparse import ArgumentParser, Namespace
from typing import Any

from frbrize import shipped


def add_parser(commands: Any) -> ArgumentParser:
    return commands.add_parser("dags", help="print the folder that holds the Airflow DAGs")


def run(options: Namespace) -> int:
    print(shipped.DAGS)
    return 0
