"""Run one peer over some records. speed.py starts this in the peers' own environment.

usage: peers.py marc2bibframe2 RECORDS.xml STYLESHEETS OUT.rdf | peers.py pymarc FILE...
"""

import gzip
import sys
from pathlib import Path


def marc2bibframe2(records: str, stylesheets: str, out: str) -> None:
    from lxml import etree

    transform = etree.XSLT(etree.parse(Path(stylesheets) / "marc2bibframe2.xsl"))
    transform(etree.parse(records)).write(out, encoding="utf-8")


def pymarc(*files: str) -> None:
    from pymarc import MARCReader

    for file in files:
        with gzip.open(file) if file.endswith(".gz") else Path(file).open("rb") as stream:
            for _ in MARCReader(stream, permissive=True, hide_utf8_warnings=True):
                pass


if __name__ == "__main__":
    {"marc2bibframe2": marc2bibframe2, "pymarc": pymarc}[sys.argv[1]](*sys.argv[2:])
