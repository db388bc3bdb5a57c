"""frbrize data-docs"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any


def add_parser(commands: Any) -> ArgumentParser:
    parser = commands.add_parser("data-docs", help="build Great Expectations' Data Docs for the last run")
    parser.add_argument("catalogue", metavar="DIR", help="the catalogue folder")
    return parser


def run(options: Namespace) -> int:
    from frbrize.catalogue.folder import Catalogue
    from frbrize.validate.data_docs import build_data_docs

    print(build_data_docs(Catalogue(Path(options.catalogue))))
    return 0
