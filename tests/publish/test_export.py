import gzip
import json

import pyoxigraph
import pytest
import rdflib

import frbrize
from records import convert, record

LABEL = pyoxigraph.NamedNode(str(rdflib.RDFS.label))
TYPE = pyoxigraph.NamedNode(str(rdflib.RDF.type))


def parsed(path):
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    format = pyoxigraph.RdfFormat.from_extension(path.name.removesuffix(".gz").rpartition(".")[2])
    return [quad.triple for quad in pyoxigraph.parse(data, format)]


def exported(folder, to, **options):
    count = frbrize.export(folder, to, **options)
    triples = parsed(to)
    assert count == len(triples) == len(set(triples))
    return set(triples)


def stored(folder):
    return {tuple(row) for row in frbrize.query(folder, "SELECT ?s ?p ?o { ?s ?p ?o }").iter_rows()}


@pytest.mark.parametrize("name", ["a.nq", "a.ttl", "a.jsonld", "a.rdf", "a.nt.gz", "a.ttl.gz", "a.rdf.gz"])
def test_every_format_holds_the_same_triples(demo_folder, tmp_path, name):
    expected = exported(demo_folder, tmp_path / "a.nt")
    assert len(expected) == json.loads((demo_folder / "report.json").read_text())["triples"]
    assert exported(demo_folder, tmp_path / name) == expected


def test_another_parser_reads_the_export(demo_folder, tmp_path):
    assert frbrize.export(demo_folder, tmp_path / "a.ttl") == len(rdflib.Graph().parse(tmp_path / "a.ttl"))


@pytest.mark.parametrize("vocabulary", ["rda", "frbr", "lrm"])
def test_every_entity_and_term_has_one_label(demo_folder, tmp_path, vocabulary):
    triples = exported(demo_folder, tmp_path / "a.nt", vocabulary=vocabulary)
    labelled = [triple.subject for triple in triples if triple.predicate == LABEL]
    assert len(labelled) == len(set(labelled))
    classes = {triple.object for triple in triples if triple.predicate == TYPE}
    used = {triple.subject for triple in triples} | {triple.predicate for triple in triples} | classes
    assert used - set(labelled) == set()


def test_whatever_a_record_holds_stays_text_or_a_valid_iri(tmp_path):
    title = 'Quotes " and \\ and <b>markup</b> } DROP ALL #'
    addresses = ["http://example.org/a b|c%zz#x#y", "not an address", "http://[broken", "http://example.org:port/"]
    awkward = record(
        "b 1/<é>#?",
        "100 1# $a Hale, Miriam. $0 (Some Agency) 12 34 $1 http://example.org/who is she",
        f"245 10 $a {title}",
        '650 #7 $a Tides. $2 my "own" scheme $0 http://example.org/{tides}',
        *(f"856 40 $u {address}" for address in addresses),
    )
    convert(tmp_path, awkward, source="north & south", base_iri="urn:library")
    for name in ("a.nt", "a.rdf", "a.jsonld"):
        objects = {triple.object for triple in exported(tmp_path / "out", tmp_path / name)}
        assert {pyoxigraph.Literal(text) for text in (title, *addresses[1:])} <= objects
        assert pyoxigraph.NamedNode("http://example.org/a%20b%7Cc%25zz#x%23y") in objects


@pytest.mark.parametrize("vocabulary", ["rda", "lrm"])
def test_a_store_that_took_only_the_difference_equals_the_export(tmp_path, vocabulary, monkeypatch):
    books = [
        record(f"b{n}", f"100 1# $a Writer{n}, Ann.", f"245 10 $a Book {n}.", "650 #0 $a Tides.") for n in range(30)
    ]
    convert(tmp_path, *books, load=True, vocabulary=vocabulary)
    monkeypatch.delattr("frbrize.publish.store._load")  # so that loading anew would fail
    convert(tmp_path, record("b1", "245 00 $a Renamed.", "250 ## $a 2nd ed."), record("b2", status="d"), load=True)
    triples = exported(tmp_path / "out", tmp_path / "a.nt")
    assert stored(tmp_path / "out") == {tuple(term.value for term in triple) for triple in triples}
    assert {"Renamed", "Book 3"} <= {triple.object.value for triple in triples}
    assert not {"Book 1", "Book 2"} & {triple.object.value for triple in triples}
