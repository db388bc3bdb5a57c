"""Whatever happens to the bytes of one record, the records on either side come through unchanged."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from read.exports import WRITERS, book, read_file

BOOKS = [book(1, "Marées"), book(2, "Fjærekart", "650 _0 $aTides$zTromsø."), book(3, "潮汐表"), book(4)]
SIGNS = [bytes([byte]) for byte in b'\x1d\x1e\x1f\x1b\0\n\r <>&"\\{}[]$=09\xe2\xff']
SIGNS += [b"<!--", b"<![CDATA[", b"</record>", b"<record>", b"\n\n", b"$$"]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.sampled_from([0, 1, 2, 12, 60, 9999]), st.sampled_from([b"", *SIGNS])),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("write", WRITERS)
def test_the_neighbours_of_a_damaged_record_survive(tmp_path, write):
    path, clean = tmp_path / "export", write(BOOKS)
    path.write_bytes(clean)
    records = read_file(path).records
    start, raw = records.select("offset", "raw").row(1)
    neighbours = set(records["digest"]) - {records["digest"][1]}

    @settings(max_examples=25, derandomize=True, deadline=None, database=None)
    @given(EDITS)
    def check(edits):
        damaged = raw
        for thousandths, removed, inserted in edits:
            place = len(damaged) * thousandths // 1000
            damaged = damaged[:place] + inserted + damaged[place + removed :]
        path.write_bytes(clean[:start] + damaged + clean[start + len(raw) :])
        result = read_file(path)
        assert neighbours <= set(result.records["digest"])
        if b"b2" in damaged:
            assert any(b"b2" in kept for kept in [*result.records["raw"], *result.rejects["raw"]])

    check()
