import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile

import pytest

from frbrize.errors import FrbrizeError
from frbrize.read import Chunk, UnreadableFile, check_options, chunk, containers, find_files, read, split
from read.exports import WRITERS, book, iso2709, marcxml, mrk

BOOKS = [book(1), book(2), book(3)]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members, mode="w:gz"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def many_books(count):
    generator = random.Random(1)
    return [book(number, generator.randbytes(100).hex()) for number in range(count)]


def test_folders_are_searched_in_order_without_hidden_files_or_repeats(tmp_path):
    for name in ("b.mrc", "a/z.xml", ".git/config", "a/.DS_Store"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/loop").symlink_to(tmp_path)
    assert find_files([tmp_path / "b.mrc", tmp_path]) == [tmp_path / "a/z.xml", tmp_path / "b.mrc"]
    with pytest.raises(FrbrizeError, match="absent: there is no such file"):
        find_files([tmp_path / "absent"])


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"a": data}),
        lambda data: tarred({"a": data}),
        lambda data: tarred({"a": zipped({"b": gzip.compress(data)})}, "w"),
    ],
)
def test_a_packed_file_reads_like_a_plain_one_and_reports_its_bytes_on_disk(reading, pack):
    steps, packed = [], pack(iso2709(BOOKS))
    assert reading(packed, progress=steps.append).as_lists() == reading(iso2709(BOOKS)).as_lists()
    assert sum(steps) == len(packed)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_member_in_no_known_format_is_reported_and_the_others_go_on(reading, pack):
    members = {"README": b"Our export", "__MACOSX/._a": b"x", "a": iso2709(BOOKS[:1]), "b": marcxml(BOOKS[1:])}
    result = reading(pack(members))
    assert (result.ids, result.complete, len(result.notices)) == (["b1", "b2", "b3"], False, 1)
    assert "export!README: cannot be read: it is in none of the known formats" in result.notices[0]


@pytest.mark.parametrize("write", [iso2709, marcxml, mrk])
@pytest.mark.parametrize("pack", [gzip.compress, lambda data: tarred({"a": data})])
def test_a_download_that_broke_off_keeps_its_whole_records(reading, write, pack):
    books = write(many_books(200))
    packed = pack(books)
    result = reading(packed[: len(packed) // 2])
    assert 80 < len(result.ids) < 110
    assert result.records["digest"].equals(reading(books).records["digest"][: len(result.ids)])
    assert any("cannot be read beyond byte" in notice for notice in result.notices)
    assert not result.complete


def test_a_tar_file_that_ends_between_members_is_incomplete(reading):
    result = reading(tarred({"a": iso2709(BOOKS[:1]), "b": iso2709(BOOKS[1:])}, "w")[:1024])
    assert (result.ids, result.complete) == (["b1"], False)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"# Our export\n\nRun it nightly.\n", "none of the known formats"),
        (b"id,title\n1,Tides\n", "none of the known formats"),
        (b"<html><body>Not found</body></html>", "none of the known formats"),
        (b'<OAI-PMH><error code="badResumptionToken"/></OAI-PMH>', "none of the known formats"),
        (b'{"error": "timeout"}', "none of the known formats"),
        (zipped({"a": iso2709(BOOKS)})[:-30], "damaged or incomplete"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x"))))), "more than 4 levels"),
    ],
    ids=range(7),
)
def test_a_file_that_holds_no_records_is_named_with_the_cause(reading, data, cause):
    with pytest.raises(UnreadableFile, match=f"export: cannot be read: .*{cause}"):
        reading(data)


@pytest.mark.parametrize("data", [b"", b"\r\n", gzip.compress(b"")], ids=range(3))
def test_an_empty_file_has_no_chunks(tmp_path, data):
    (tmp_path / "empty").write_bytes(data)
    assert list(split(tmp_path / "empty")) == []


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("size", [300_000, 4_000_000])
def test_a_record_past_the_size_limit_is_refused_and_its_neighbours_are_read(reading, monkeypatch, write, size):
    monkeypatch.setattr(chunk, "MAX_RECORD_BYTES", 200_000)
    result = reading(write([book(1), book(2, "x" * size), book(3)]), chunk_bytes=100_000)
    assert (result.ids, result.rejects["cause"].to_list()) == (["b1", "b3"], ["record too large"])
    assert not result.complete


def test_an_archive_that_unpacks_past_the_limit_is_refused(reading, monkeypatch):
    monkeypatch.setattr(containers, "EXPANSION_GRACE_BYTES", 2 << 20)
    result = reading(bz2.compress(iso2709(BOOKS) + b"\n" * (4 << 20)))
    assert result.ids == ["b1", "b2", "b3"]
    assert "more than the limit of 500 times its size" in result.notices[0]


def test_a_saved_chunk_is_read_elsewhere_without_its_file(tmp_path):
    (tmp_path / "export").write_bytes(marcxml(BOOKS))
    second = list(split(tmp_path / "export", chunk_bytes=1))[1]
    (tmp_path / "export").unlink()
    second.save(tmp_path / "chunk")
    assert Chunk.load(tmp_path / "chunk") == second
    assert read(Chunk.load(tmp_path / "chunk")).records["record_id"].to_list() == ["b2"]


def test_an_unknown_option_lists_the_right_names():
    with pytest.raises(FrbrizeError, match="dcxml, iso2709, jsonld, marc21, marcjson, marcxml, mrk, nquads"):
        check_options("marc", None)
    for encoding in ("klingon", "base64", "cp500"):
        with pytest.raises(FrbrizeError, match="utf-8, marc-8, iso5426, latin-1"):
            check_options(None, encoding)
