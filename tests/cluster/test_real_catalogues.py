import csv
import subprocess
import sys

import frbrize
from records import SHARED, clusters, needs_shared, share

pytestmark = needs_shared


def test_the_gold_sets_score_above_the_floor(tmp_path):
    arguments = []
    for labels in sorted((SHARED / "data" / "gold").glob("*.tsv")):
        frbrize.convert(labels.with_suffix(".xml"), tmp_path / labels.stem, load=False)
        arguments += [labels, tmp_path / labels.stem / "clusters.csv"]
    output = subprocess.check_output([sys.executable, SHARED / "tools" / "score.py", *arguments], text=True)
    *sets, pooled = (
        {key: float(value) for key, value in (word.split("=") for word in line.split()[1:])}
        for line in output.splitlines()
    )
    assert pooled["b3_f1"] >= 0.95
    assert pooled["b3_p"] >= 0.985
    assert min(scores["b3_f1"] for scores in sets) >= 0.90


def test_the_invented_pairs_are_right(tmp_path):
    frbrize.convert(SHARED / "data" / "cases" / "cases.xml", tmp_path / "out", load=False)
    rows = clusters(tmp_path)
    pairs = list(csv.DictReader((SHARED / "data" / "cases" / "pairs.tsv").read_text().splitlines(), delimiter="\t"))
    assert [share(rows, pair["a"], pair["b"]) for pair in pairs] == [pair["share"] for pair in pairs]
