import pytest

from frbrize.read import read, split
from read.exports import book, iso2709

BOOKS = [book(1, "Marées"), book(2, "Fjærekart", "500 __ $aFirst note", "500 __ $aOther note"), book(3)]
FIRST, SECOND, THIRD = (iso2709([record]) for record in BOOKS)


def with_last_fields_stored_in_reverse(record):
    """The two notes have the same length, so only the offsets tell them apart."""
    end = record.index(b"\x1e")
    a, b = record[end - 24 : end - 12], record[end - 12 : end]
    body = record[end:].replace(b"First", b"?").replace(b"Other", b"First").replace(b"?", b"Other")
    return record[: end - 24] + b + a + body


@pytest.mark.parametrize(
    ("second", "repair"),
    [
        (SECOND + b"\r\n", "line end or padding between records"),
        (SECOND + b"\0" * 700, "line end or padding between records"),
        (b"00010" + SECOND[5:], "wrong lengths"),
        (b"     " + SECOND[5:], "wrong lengths"),
        (iso2709(BOOKS[1:2], count=lambda data: len(data.decode())), "wrong lengths"),
        (with_last_fields_stored_in_reverse(SECOND), "unordered directory"),
        (SECOND[:-1], "missing terminator"),
        (SECOND[:-2] + b"\x1d", "missing terminator"),
        (SECOND[:23] + SECOND[24:], "damaged leader"),
        (SECOND[:8] + b" " + SECOND[8:], "damaged leader"),
        (SECOND.replace(b"First note", b"First\x1enote"), "damaged terminator"),
        (SECOND.replace(b"First note", b"First\x1dnote"), "control character"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_record_with_a_faulty_structure_reads_like_a_clean_one(reading, second, repair):
    result = reading(FIRST + second + THIRD)
    assert result.facts.equals(reading(iso2709(BOOKS)).facts)
    assert (1, repair) in result.repairs.rows()
    assert set(result.repairs["record"]) == {1}
    assert (len(result.rejects), result.complete) == (0, True)
    assert reading(FIRST + second + THIRD, chunk_bytes=1).as_lists() == result.as_lists()


def test_a_record_over_99999_bytes_keeps_every_field(reading):
    items = [f"952 __ $pbarcode {number:030}" for number in range(3000)]
    result = reading(iso2709([book(1, "Long", f"505 0_ $a{'x' * 12_000}", *items), book(2)]))
    assert (result.ids, result.mended) == (["b1", "b2"], {"record over 99,999 bytes"})
    assert result.values("505") == ["x" * 12_000]
    assert result.values("952") == [item[9:] for item in items]


def test_a_file_may_start_with_a_byte_order_mark_and_end_with_an_end_of_file_mark(reading):
    result = reading(b"\xef\xbb\xbf" + iso2709(BOOKS) + b"\n\x1a")
    assert (result.ids, len(result.rejects)) == (["b1", "b2", "b3"], 0)


def test_a_file_whose_leaders_all_lack_their_length_is_still_cut_into_chunks(tmp_path):
    (tmp_path / "export").write_bytes(b"".join(b"     " + record[5:] for record in (FIRST, SECOND, THIRD)))
    assert [len(read(chunk).records) for chunk in split(tmp_path / "export", chunk_bytes=1)] == [1, 1, 1]


def test_bytes_that_are_no_record_are_rejected_with_their_place(reading):
    result = reading(FIRST + b"transfer aborted" + SECOND[:60] + THIRD)
    assert result.ids == ["b1", "b3"]
    assert result.rejects.select("offset", "raw", "cause").rows() == [
        (len(FIRST), b"transfer aborted", "unreadable record"),
        (len(FIRST) + 16, SECOND[:60], "truncated record"),
    ]
    assert not result.complete
