"""Write a graph for a test in a few lines of Turtle, convert it, and ask what was published."""

import csv
import re
from collections import defaultdict

import pyoxigraph

import frbrize
from frbrize.read import read
from frbrize.read.inputs import split_files

PREFIXES = """
@prefix : <http://museum.test/> .
@prefix crm: <http://www.cidoc-crm.org/cidoc-crm/> .
@prefix lrmoo: <http://iflastandards.info/ns/lrm/lrmoo/> .
@prefix frbroo: <http://iflastandards.info/ns/fr/frbr/frbroo/> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix dc: <http://purl.org/dc/elements/1.1/> .
@prefix dcterms: <http://purl.org/dc/terms/> .
@prefix isbd: <http://iflastandards.info/ns/isbd/elements/> .
@prefix frbr: <http://purl.org/vocab/frbr/core#> .
@prefix agls: <http://www.agls.gov.au/agls/terms/> .
@prefix eprint: <http://purl.org/eprint/terms/> .
@prefix myex: <http://library.test/terms/> .
"""
HERE = "http://museum.test/"


def turtle(text):
    """A bare P102 or E22 is in the CRM's namespace."""
    return PREFIXES + re.sub(r'"[^"]*"|(?<![\w:/#])((?:E|PC?)[0-9](?:[\w.]*\w)?)', _in_crm, text)


def _in_crm(match):
    return f"crm:{match[1]}" if match[1] else match[0]


def convert_graph(folder, text, **options):
    folder.mkdir(exist_ok=True)
    (folder / "graph.ttl").write_text(turtle(text), encoding="utf-8")
    published = Published(folder, folder / "graph.ttl", **options)
    assert published.report["quarantine"] == {}, published.report["quarantine"]
    return published


def read_files(*files, chunk_bytes=16 << 20, **options):
    """The readings of some files, without the rest of the pipeline."""

    def unreadable(sentence):
        raise AssertionError(sentence)

    options = {"format": None, "encoding": None, "progress": lambda _: None, "unreadable": unreadable} | options
    return [read(chunk) for chunk in split_files(files, chunk_bytes=chunk_bytes, **options)]


def described(readings):
    """{record id: [(tag, code, value)]}."""
    found = {}
    for reading in readings:
        for record, id in reading.records.select("record", "record_id").iter_rows():
            found[id] = reading.facts.filter(record=record).select("tag", "code", "value").rows()
    return found


def rejected(readings):
    return [row for reading in readings for row in reading.rejects.iter_rows(named=True)]


class Published:
    """A converted catalogue. Terms go by the last part of their IRIs."""

    def __init__(self, folder, *inputs, vocabulary="frbr", **options):
        self.out = folder / "out"
        self.report = frbrize.convert(inputs, self.out, load=False, vocabulary=vocabulary, **options)
        assert self.report["passed"], [check for check in self.report["checks"] if not check["passed"]]
        with (self.out / "clusters.csv").open(encoding="utf-8", newline="") as file:
            self.rows = {row["record_id"].removeprefix(HERE): row for row in csv.DictReader(file)}
        self.view(vocabulary)

    def view(self, vocabulary):
        file = self.out.parent / f"{vocabulary}.nt"
        frbrize.export(self.out, file, vocabulary=vocabulary)
        self.triples = [
            (quad.subject.value, _last(quad.predicate.value), quad.object.value) for quad in pyoxigraph.parse(path=file)
        ]
        self._from, self._to = defaultdict(set), defaultdict(set)
        for subject, predicate, value in self.triples:
            self._from[subject, predicate].add(value)
            self._to[value, predicate].add(subject)
        return self

    def follow(self, start, path):
        """`path` is terms parted by spaces; ^ goes against one."""
        nodes = {start}
        for step in path.split():
            links = self._to if step.startswith("^") else self._from
            nodes = {found for node in nodes for found in links[node, step.lstrip("^")]}
        return nodes

    def of(self, record, level, path=""):
        """Where a path leads from a record's work, expression or manifestation."""
        return self.follow(self.rows[record][level], path)

    def counts(self, *levels):
        return tuple(
            self.report["entities"][level] for level in levels or ("work", "expression", "manifestation", "item")
        )


def _last(iri):
    return re.split("[/#:]", iri)[-1]
