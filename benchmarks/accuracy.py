"""Score the works that frbrize finds.

usage: accuracy.py GOLD_FOLDER [BULK_FOLDER]

GOLD_FOLDER has NAME.xml with records and NAME.tsv with their right works (columns record_id and work). With
BULK_FOLDER, also convert those ISO 2709 files without their 776 fields, and count the linked pairs that still meet.
"""

import csv
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import inputs
from scores import b_cubed

import frbrize

OCLC = rb"\(OCoLC\)\D*0*(\d+)"


def works(records: Path, out: Path) -> dict[str, str]:
    frbrize.convert(records, out, load=False)
    with (out / "clusters.csv").open(encoding="utf-8") as file:
        return {row["record_id"]: row["work"] for row in csv.DictReader(file)}


def score_gold(folder: Path, work: Path) -> None:
    sets: dict[str, list[tuple[object, object]]] = {}
    for labels in sorted(folder.glob("*.tsv")):
        found, name = works(labels.with_suffix(".xml"), work / labels.stem), labels.stem
        rows = csv.DictReader(labels.read_text("utf-8").splitlines(), delimiter="\t")
        sets[name] = [((name, row["work"]), (name, found.get(row["record_id"], row["record_id"]))) for row in rows]
    for name, pairs in (sets | {"pooled": [pair for own in sets.values() for pair in own]}).items():
        print(
            "{:10} {:5} records  precision {:.3f}  recall {:.3f}  F1 {:.3f}".format(name, len(pairs), *b_cubed(pairs))
        )


def score_links(folder: Path, work: Path) -> None:
    carriers, wanted, unlinked = defaultdict(set), [], []
    for record in inputs.records_in(sorted(folder.glob("*.mrc*"))):
        fields = inputs.fields_of(record)
        id = dict(fields).get(b"001", b"").decode(errors="replace").strip()
        for tag, body in fields:
            if tag == b"035":
                for number in re.findall(rb"\x1fa" + OCLC, body):
                    carriers[number].add(id)
            elif tag == b"776":
                wanted += [(id, number) for number in re.findall(rb"\x1fw" + OCLC, body)]
        unlinked.append(inputs.assembled(record, [field for field in fields if field[0] != b"776"]))
    (work / "unlinked.mrc").write_bytes(b"".join(unlinked))
    found = works(work / "unlinked.mrc", work / "unlinked")
    pairs = {frozenset((id, other)) for id, number in wanted for other in carriers[number] - {id}}
    together = sum(len({found.get(id, id) for id in pair}) == 1 for pair in pairs)
    print(f"without 776, {together:,} of {len(pairs):,} linked pairs share a work: {together / len(pairs):.1%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        score_gold(Path(sys.argv[1]), Path(temporary))
        for bulk in sys.argv[2:]:
            score_links(Path(bulk), Path(temporary))
