"""frbrize load"""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any


def add_parser(commands: Any) -> ArgumentParser:
    parser = commands.add_parser(
        "load",
        help="bring the embedded or a remote triple store up to date",
        epilog="Credentials: FRBRIZE_STORE_USER and FRBRIZE_STORE_PASSWORD, or FRBRIZE_STORE_TOKEN, or [store].",
    )
    add = parser.add_argument
    add("catalogue", metavar="DIR", help="the catalogue folder")
    add("--endpoint", metavar="URL", help="the remote store's SPARQL endpoint")
    add("--config", metavar="FILE", help="a TOML file whose [store] table names the remote store")
    add("--rebuild", action="store_true", help="load everything anew, not just the difference")
    return parser


def run(options: Namespace) -> int:
    from frbrize.api import load
    from frbrize.publish.remote import Loaded

    result = load(
        options.catalogue,
        options.endpoint,
        config=options.config,
        rebuild=options.rebuild,
        progress=sys.stderr.isatty(),
    )
    if "endpoint" in result:
        print(Loaded(**result))
    else:
        print(f"The embedded store holds {result['triples']:,} triples")
    return 0
