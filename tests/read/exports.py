"""Writes invented records as library systems export them, and reads files back.

A record is a list of lines such as `245 10 $aTitle$cAuthor` or `001 b1`; `_` is a blank indicator.
"""

import json
from dataclasses import dataclass
from xml.sax.saxutils import escape

import polars as pl

from frbrize.read import read, split

LEADER = "00000nam a2200000 i 4500"
FIXED = "240102s2024    no            000 1 eng d"


def book(number, title="The tide tables", *more, leader=LEADER):
    return [f"LDR {leader}", f"001 b{number}", f"008 {FIXED}", "100 1_ $aVale, Ines.", f"245 10 $a{title}", *more]


def _fields(record):
    for line in record:
        tag, rest = line[:3], line[4:]
        if tag == "LDR" or tag < "010":
            yield tag, None, rest
        else:
            yield tag, rest[:2].replace("_", " "), [(part[0], part[1:]) for part in rest[3:].split("$")[1:]]


def iso2709(records, encoding="utf-8", count=len):
    """With Latin-1 as the encoding, each character of the record is written as the byte of that number."""
    written = b""
    for record in records:
        (_, _, leader), *fields = _fields(record)
        directory, body = b"", b""
        for tag, indicators, content in fields:
            text = content if indicators is None else indicators + "".join(f"\x1f{c}{v}" for c, v in content)
            data = text.encode(encoding) + b"\x1e"
            directory += b"%b%04d%05d" % (tag.encode(), count(data) % 10_000, count(body) % 100_000)
            body += data
        base = 24 + len(directory) + 1
        head = f"{min(base + count(body) + 1, 99_999):05}{leader[5:12]}{base % 100_000:05}{leader[17:]}"
        written += head.encode() + directory + b"\x1e" + body + b"\x1d"
    return written


def xml_record(record, prefix=""):
    lines = []
    for tag, indicators, content in _fields(record):
        if tag == "LDR":
            lines.append(f"<{prefix}leader>{content}</{prefix}leader>")
        elif indicators is None:
            lines.append(f'<{prefix}controlfield tag="{tag}">{escape(content)}</{prefix}controlfield>')
        else:
            lines.append(f'<{prefix}datafield tag="{tag}" ind1="{indicators[0]}" ind2="{indicators[1]}">')
            lines += [f'  <{prefix}subfield code="{c}">{escape(v)}</{prefix}subfield>' for c, v in content]
            lines.append(f"</{prefix}datafield>")
    return "\n".join([f"<{prefix}record>", *lines, f"</{prefix}record>"])


def marcxml(records, prefix=""):
    namespace = f'xmlns{":" + prefix[:-1] if prefix else ""}="http://www.loc.gov/MARC21/slim"'
    body = "\n".join(xml_record(record, prefix) for record in records)
    return f'<?xml version="1.0"?>\n<{prefix}collection {namespace}>\n{body}\n</{prefix}collection>\n'.encode()


def json_record(record):
    (_, _, leader), *fields = _fields(record)
    return {
        "leader": leader,
        "fields": [
            {tag: content if i is None else {"ind1": i[0], "ind2": i[1], "subfields": [{c: v} for c, v in content]}}
            for tag, i, content in fields
        ],
    }


def json_array(records):
    return json.dumps([json_record(record) for record in records], indent=1, sort_keys=True).encode()


def json_lines(records):
    return "".join(json.dumps(json_record(record), ensure_ascii=False) + "\n" for record in records).encode()


def mrk(records):
    def line(tag, indicators, content):
        if indicators is None:
            return f"={tag}  " + content.replace(" ", "\\")
        return f"={tag}  " + indicators.replace(" ", "\\") + "".join(f"${c}{v}" for c, v in content)

    return "".join("".join(line(*field) + "\r\n" for field in _fields(record)) + "\r\n" for record in records).encode()


def aleph(records):
    lines = []
    for number, record in enumerate(records, 1):
        lines.append(f"{number:09} FMT   L BK")
        for tag, indicators, content in _fields(record):
            text = content.replace(" ", "^") if indicators is None else "".join(f"$${c}{v}" for c, v in content)
            lines.append(f"{number:09} {tag}{indicators or '  '} L {text}")
    return "".join(f"{line}\n" for line in lines).encode()


WRITERS = [iso2709, marcxml, json_array, json_lines, mrk, aleph]


@dataclass
class Result:
    records: pl.DataFrame
    facts: pl.DataFrame
    rejects: pl.DataFrame
    repairs: pl.DataFrame
    notices: list
    complete: bool

    @property
    def ids(self):
        return self.records["record_id"].to_list()

    @property
    def mended(self):
        return set(self.repairs["repair"])

    def values(self, tag, code=None):
        return [row[6] for row in self.facts.rows() if row[2] == tag and code in (None, row[5])]

    def subfields(self, tag):
        return self.facts.filter(tag=tag).select("code", "value").rows()

    def as_lists(self):
        return [value.rows() if isinstance(value, pl.DataFrame) else value for value in vars(self).values()]


def read_file(path, **options):
    """All the chunks of a file as one reading, with the records numbered through."""
    readings = [read(chunk) for chunk in split(path, **options)]
    frames = {name: [] for name in ("records", "facts", "repairs")}
    before = 0
    for reading in readings:
        for name, parts in frames.items():
            parts.append(getattr(reading, name).with_columns(pl.col("record") + before))
        before += len(reading.records)
    return Result(
        **{name: pl.concat(parts) for name, parts in frames.items()},
        rejects=pl.concat(reading.rejects for reading in readings),
        notices=[notice for reading in readings for notice in reading.notices],
        complete=all(reading.complete for reading in readings),
    )
