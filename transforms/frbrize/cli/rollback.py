"""frbrize rollback"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any


def add_parser(commands: Any) -> ArgumentParser:
    parser = commands.add_parser("rollback", help="undo the last run that changed the catalogue")
    parser.add_argument("catalogue", metavar="DIR", help="the catalogue folder")
    return parser


def run(options: Namespace) -> int:
    from frbrize.api import rollback

    report = rollback(options.catalogue, progress=sys.stderr.isatty())
    print(f"The catalogue is as run {report['run']} left it, with {report['triples']:,} triples.")
    if (Path(options.catalogue) / "remote").is_dir():
        print("A remote store follows with its next load.")
    return 0
