"""One record gives the same triples in every serialisation."""

import pymarc

import frbrize
from records import record, write


def triples(file):
    frbrize.convert(file, file.with_suffix(".out"), load=False)
    frbrize.export(file.with_suffix(".out"), file.with_suffix(".nt"))
    return set(file.with_suffix(".nt").read_text(encoding="utf-8").splitlines())


def test_iso_2709_and_marcxml_give_the_same_triples(tmp_path):
    marc = record(
        "b1",
        "100 1# $6 880-01 $a Ivánova, Anna, $e author.",
        "245 10 $a Sól ; $b Môre / $c Anna Ivánova.",
        "852 ## $h A1 $p 901",
        "880 1# $6 100-01 $a Иванова, Анна.",
    )
    (tmp_path / "b.xml").write_bytes(pymarc.record_to_xml(marc, namespace=True))
    found = triples(write(tmp_path / "a.mrc", marc))
    assert found == triples(tmp_path / "b.xml")
    assert [line for line in found if '"Иванова, Анна"@und-Cyrl' in line]
