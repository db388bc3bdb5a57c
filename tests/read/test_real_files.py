"""Real exports, which lie beside the checkout, and pymarc as a second opinion."""

import csv
import gzip
import io
import tarfile
import unicodedata
from pathlib import Path

import pymarc
import pytest

from read.exports import book, iso2709, marcxml, read_file

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real catalogues are not beside the checkout")


def by_pymarc(records):
    return [
        (number, field.tag, *field.indicators, code, unicodedata.normalize("NFC", value).strip())
        for number, record in enumerate(records)
        for field in record.fields
        if not field.control_field and field.tag != "041"
        for code, value in field.subfields
        if value.strip()
    ]


def ours(result):
    return [(record, tag, *rest) for record, _, tag, *rest in result.facts.rows() if rest[2] and tag != "041"]


def test_pymarc_finds_the_same_subfields(reading):
    books = [book(1, "Fjære & <flo>", "650 _0 $aTides$zTromsø."), book(2, "潮汐表")]
    assert ours(reading(iso2709(books))) == by_pymarc(pymarc.MARCReader(iso2709(books)))
    assert ours(reading(marcxml(books))) == by_pymarc(pymarc.parse_xml_to_array(io.BytesIO(marcxml(books))))


@needs_data
@pytest.mark.parametrize(
    "name", ["bulk/loc-samples.mrc.gz", "same-records/covid19.utf8.mrc", "awkward/hebrew880s.marc"]
)
def test_pymarc_finds_the_same_subfields_in_real_records(name):
    data = (DATA / "marc" / name).read_bytes()
    records = pymarc.MARCReader(gzip.decompress(data) if name.endswith(".gz") else data)
    assert ours(read_file(DATA / "marc" / name)) == by_pymarc(records)


@needs_data
def test_every_awkward_file_is_read_whole():
    with (DATA / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if "/awkward/" in row["file"]]
    results = {row["file"]: read_file(DATA / row["file"]) for row in rows}
    assert {name: (len(result.ids), len(result.rejects), result.complete) for name, result in results.items()} == {
        row["file"]: (int(row["records"]), 0, True) for row in rows
    }


@needs_data
@pytest.mark.parametrize(
    "names",
    [
        "same-records/covid19.utf8.mrc same-records/covid19.marc8.mrc same-records/covid19.xml",
        "same-records/fdlp-basic.utf8.mrc same-records/fdlp-basic.marc8.mrc same-records/fdlp-basic.xml",
        "same-records/nist-miscellaneous.utf8.mrc same-records/nist-miscellaneous.marc8.mrc",
        "awkward/brkrtest.mrc awkward/brkrtest_UTF8.mrc awkward/brkrtest.mrk awkward/brkrtest.mrk8",
        "awkward/test_data.utf8.mrc awkward/test_data.utf8.json awkward/test_data.utf8.marc.xml",
    ],
)
def test_the_same_records_give_the_same_facts(names):
    first, *others = (read_file(DATA / "marc" / name).facts for name in names.split())
    assert all(first.equals(other) for other in others)


@needs_data
def test_unimarc_is_told_from_marc21(reading):
    with tarfile.open(DATA / "gold/bib-r/bib-r.tar.gz") as archive:
        names = [name for name in archive.getnames() if "core-missing" in name and "frbr" not in name]
        found = {name: set(reading(archive.extractfile(name).read()).records["tables"]) for name in names}
    assert names
    assert found == {name: {"unimarc" if "unimarc" in name else "marc21"} for name in names}
