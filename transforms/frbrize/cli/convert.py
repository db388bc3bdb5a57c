"""frbrize convert"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from frbrize.summary import summarise

STOPPED = 3


def add_parser(commands: Any) -> ArgumentParser:
    parser = commands.add_parser("convert", help="create or update a catalogue folder from exported records")
    add = parser.add_argument
    add(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="files or folders; with none, changed tables and overrides are applied",
    )
    add("--out", metavar="DIR", help="the catalogue folder")
    add("--source", metavar="NAME", help="whose records these are; ids are unique within a source")
    add("--full", action="store_true", help="INPUT is all of the source: withdraw what it lacks")
    add("--force", action="store_true", help="let --full withdraw more than half of the source")
    add("--deletes", metavar="FILE", help="a list of record ids to withdraw")
    add("--vocabulary", metavar="V", help="rda (the default), frbr, lrm, lrmoo or bibframe; the folder keeps it")
    add("--base-iri", metavar="IRI", help="the start of every entity's IRI; fixed by the first run")
    add("--format", metavar="NAME", help="the input's format, if it is not to be found from the content")
    add("--encoding", metavar="NAME", help="the input's encoding, if it is not to be found from the content")
    add("--mapping-tables", metavar="DIR", help="a folder of local mapping rows; the catalogue folder remembers it")
    add("--overrides", metavar="FILE", help="a CSV of 'same' and 'different' decisions; the folder remembers it")
    add("--config", metavar="FILE", help="a TOML file of settings and sources")
    add("--no-load", dest="load", action="store_false", default=None, help="everything but the triple store")
    return parser


def run(options: Namespace) -> int:
    if not options.out and not options.config:
        options.parser.error("the following arguments are required: --out")
    from frbrize.api import convert
    from frbrize.settings import read_config

    arguments = {name: value for name, value in vars(options).items() if name not in ("run", "parser")}
    report = convert(**arguments, progress=sys.stderr.isatty())
    print(summarise(report, Path(options.out or str(read_config(Path(options.config)).settings.folder))))
    return 0 if report["passed"] else STOPPED
