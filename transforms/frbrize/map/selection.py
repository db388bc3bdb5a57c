"""Find the facts that each rule reads. Python loops over rules; numpy and polars over the facts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from frbrize.columns import on_some
from frbrize.tables.codes import code_key
from frbrize.tables.conditions import Test
from frbrize.tables.rules import LEFT_OUT, Rule

Mask = NDArray[np.bool_]
Index = NDArray[np.int64]


@dataclass(frozen=True)
class Selection:
    # One row is one value that a rule read: its first `fact`, the `rule`'s index, the `run` of subfields, the `value`.
    hits: pl.DataFrame
    mapped: Mask  # per fact: a rule read it
    left_out: Mask  # per fact: a row says to leave it out


class _Tag:
    """The facts of one tag, in order, with each test's answer remembered."""

    def __init__(self, chunk: "_Chunk", facts: Index) -> None:
        self.chunk, self.facts = chunk, facts
        self.first = chunk.opens_field[facts]
        self.field = np.cumsum(self.first) - 1
        self.record = chunk.record[facts]
        self.code = chunk.code[facts]
        self.present = {chunk.code_names[number] for number in np.flatnonzero(np.bincount(self.code))}
        self._answers: dict[Test, Mask] = {}
        self._runs: dict[tuple[str, ...], Index] = {}

    @cached_property
    def values(self) -> pl.Series:
        return self.chunk.facts["value"].gather(self.facts)

    def coded(self, codes: tuple[str, ...]) -> Mask:
        wanted = np.zeros(len(self.chunk.codes) + 1, dtype=bool)
        wanted[[self.chunk.codes.get(code, -1) for code in codes]] = True
        return wanted[self.code]

    def answer(self, test: Test) -> Mask:
        if test not in self._answers:
            if test.parts:
                self._answers[test] = np.logical_and.reduce([self.answer(part) == to for part, to in test.parts])
            elif test.tags:
                self._answers[test] = self.chunk.answer(test)[self.record]
            else:
                counts = np.bincount(self.field[self.passing(test)], minlength=self.field[-1] + 1)
                self._answers[test] = (counts > test.repeated)[self.field]
        return self._answers[test]

    def passing(self, test: Test) -> Index:
        """Which of the facts satisfy the test."""
        if test.part.startswith("ind"):
            among = np.flatnonzero(self.first)
            text = self.chunk.facts[test.part].gather(self.facts[among])
            if test.equals:
                return among[text.is_in([option.replace("#", " ") for option in test.equals]).to_numpy()]
        else:
            among = np.flatnonzero(self.coded(tuple(test.part[1:]))) if test.part else np.arange(len(self.facts))
            if not len(among) or not (test.equals or test.pattern):
                return among
            text = self.values.gather(among)
        if test.length:
            text = text.str.slice(test.start, test.length)
        if test.pattern:
            return among[text.str.contains(test.pattern).to_numpy()]
        return among[pl.select(code_key(pl.lit(text)).is_in(test.equals)).to_series().to_numpy()]

    def runs(self, codes: tuple[str, ...]) -> Index:
        """How many subfields with those codes the field has had, up to and with each fact."""
        if codes not in self._runs:
            marks = self.coded(codes)
            seen = np.cumsum(marks)
            self._runs[codes] = seen - (seen - marks)[self.first][self.field]
        return self._runs[codes]

    def within(self, scope: str, codes: tuple[str, ...]) -> Mask:
        runs = self.runs(codes)
        if scope == "after":
            return np.equal(runs, runs[np.roll(self.first, -1)][self.field])
        return np.equal(runs, 0) if scope == "before" else runs > 0


class _Chunk:
    def __init__(self, facts: pl.DataFrame) -> None:
        self.facts = facts
        records = facts["record"].to_numpy()
        opens_record = _changes(records)
        self.opens_field = opens_record | _changes(facts["field"].to_numpy())
        self.record = np.cumsum(opens_record) - 1
        self.code, self.codes = _numbered(facts["code"])
        self.code_names = list(self.codes)
        tag, tags = _numbered(facts["tag"])
        order = np.argsort(tag.astype(np.uint16) if len(tags) < 2**16 else tag, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(tag))[:-1])
        self.tags = {name: _Tag(self, groups[number]) for name, number in tags.items()}
        self._answers: dict[Test, Mask] = {}

    def answer(self, test: Test) -> Mask:
        if test not in self._answers:
            counts = np.zeros(self.record[-1] + 1, dtype=np.int64)
            for tag in filter(None, map(self.tags.get, test.tags)):
                places = tag.passing(test)
                if test.repeated and not test.part:
                    places = places[tag.first[places]]
                counts += np.bincount(tag.record[places], minlength=len(counts))
            self._answers[test] = counts > test.repeated
        return self._answers[test]


def _changes(values: NDArray[np.integer]) -> Mask:
    return np.concatenate(([True], values[1:] != values[:-1]))


def _numbered(text: pl.Series) -> tuple[Index, dict[str, int]]:
    names = text.unique().sort()
    numbers = text.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64)
    return numbers, {name: number for number, name in enumerate(names)}


def _matches(chunk: _Chunk, rule: Rule) -> Iterator[tuple[_Tag, Index, Index]]:
    """For each of the rule's tags: the chosen facts' places within the tag, and their runs."""
    for tag in filter(None, map(chunk.tags.get, rule.source.tags)):
        if rule.source.codes and tag.present.isdisjoint(rule.source.codes):
            continue
        chosen = tag.coded(rule.source.codes) if rule.source.codes else tag.first.copy()
        if rule.element == LEFT_OUT and not rule.source.codes:
            chosen[:] = True
        for test, answer in rule.conditions.tests:
            if not chosen.any():
                break
            chosen &= tag.answer(test) == answer
        if not chosen.any():
            continue
        for scope in rule.conditions.scopes:
            chosen &= tag.within(*scope)
        if len(places := np.flatnonzero(chosen)):
            each = dict(rule.conditions.scopes).get("each")
            yield tag, places, tag.runs(each)[places] if each else np.zeros_like(places)


def select(facts: pl.DataFrame, rules: list[Rule]) -> Selection:
    """`facts` must not be empty."""
    chunk = _Chunk(facts)
    mapped, left_out = np.zeros(len(facts), dtype=bool), np.zeros(len(facts), dtype=bool)
    separators = {"": 0, " ": 1}
    single: list[tuple[Index, ...]] = []
    joined: list[tuple[NDArray[Any], ...]] = []
    for number, rule in enumerate(rules):
        for tag, places, runs in _matches(chunk, rule):
            found = tag.facts[places]
            if rule.element == LEFT_OUT:
                left_out[found] = True
                continue
            # A rule on a data field as a whole reads none of its subfields.
            mapped[found if rule.source.codes else found[tag.coded(("",))[places]]] = True
            hit = found, np.full_like(found, number), runs
            if not rule.source.joined:
                single.append(hit)
                continue
            separator = np.ones_like(found)
            for code, text in rule.separators:
                separator[tag.coded((code,))[places]] = separators.setdefault(text, len(separators))
            opens = _changes(tag.field[places]) | _changes(runs)
            joined.append((*hit, np.where(opens, 0, separator), opens))

    fact, rule_number, run = _columns(single, 3)
    hits = [_hits(fact, rule_number, run, facts["value"].gather(fact))]
    if joined:
        fact, rule_number, run, separator, first = _columns(joined, 5)
        starts = np.flatnonzero(first)
        values = _before_separators(facts["value"].gather(fact), np.append(separator[1:], 0) > 1)
        pieces = pl.Series(list(separators)).gather(separator) + values
        hits.append(_hits(fact[starts], rule_number[starts], run[starts], _concatenated(pieces, starts)))
    return Selection(pl.concat(hits), mapped, left_out)


def _before_separators(values: pl.Series, followed: Mask) -> pl.Series:
    """A separator that a row supplies replaces the punctuation that the cataloguer put there."""
    if not followed.any():
        return values
    return on_some(values, pl.Series(followed), lambda text: text.str.strip_chars_end(" ,;:/="))


def _columns(parts: list[tuple[Index, ...]], width: int) -> list[Index]:
    return [np.concatenate([np.empty(0, np.int64), *(part[column] for part in parts)]) for column in range(width)]


def _hits(fact: Index, rule: Index, run: Index, value: pl.Series) -> pl.DataFrame:
    columns = {"fact": fact.astype(np.uint32), "rule": rule.astype(np.uint32), "run": run.astype(np.uint32)}
    return pl.DataFrame({**columns, "value": value})


def _concatenated(pieces: pl.Series, starts: Index) -> pl.Series:
    """Neighbours in an Arrow string array already touch, so joining them only takes dropping offsets."""
    array = pieces.rechunk().to_arrow().cast(pa.large_string())
    _, offsets, data = array.buffers()
    kept = np.frombuffer(offsets, dtype=np.int64)[array.offset :][np.append(starts, len(array))]
    return pl.Series(pa.LargeStringArray.from_buffers(len(starts), pa.py_buffer(kept), data))
