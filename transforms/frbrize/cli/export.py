"""frbrize export"""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_parser(commands: Any) -> ArgumentParser:
    parser = commands.add_parser("export", help="write the catalogue as an RDF file")
    parser.add_argument("catalogue", metavar="DIR", help="the catalogue folder")
    parser.add_argument(
        "--to", metavar="FILE", required=True, help=".nt, .nq, .ttl, .jsonld or .rdf, each also with .gz"
    )
    parser.add_argument("--vocabulary", metavar="V", help="another vocabulary than the folder's")
    return parser


def run(options: Namespace) -> int:
    from frbrize.api import export

    count = export(options.catalogue, options.to, vocabulary=options.vocabulary)
    print(f"Wrote {count:,} triples to {options.to}")
    return 0
