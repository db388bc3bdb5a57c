import pytest

from read.exports import LEADER, book, iso2709

SAYS_MARC8 = LEADER[:9] + " " + LEADER[10:]


def with_title(title: bytes, leader=SAYS_MARC8):
    return iso2709([book(1, title.decode("latin-1").replace("$", "\0"), leader=leader)], "latin-1").replace(b"\0", b"$")


@pytest.mark.parametrize(
    ("marc8", "text"),
    [
        (b"Mar\xe2ees \xe1a Troms\xb2", "Marées à Tromsø"),
        (b"P\xe9r\xe2iliv", "Příliv"),
        (b"Bi\xe3\xe2en, bi\xe2\xe3en", "Biến, biến"),
        (b"\xebT\xecSunami", "T\u0361Sunami"),
        (b"\x1b(NmORE\x1b(B, H\x1bb2\x1bsO", "Море, H₂O"),
        (b"\x1b$1!D&!0a\x1b(B :", "東京 :"),
        (b"\x1b)Q\x1b(N\xc4\x1b(B\x1b)!E \xe2e", "ё é"),
        (b"\x88The \x89tide", "\x98The \x9ctide"),
        (b"Sn&#x2603;w \xe2&#x03B1;", "Sn☃w ά"),
    ],
)
def test_marc8_becomes_composed_unicode(reading, marc8, text):
    assert reading(with_title(marc8)).values("245") == [text]


@pytest.mark.parametrize(
    ("title", "leader", "repair"),
    [
        ("Marées à Tromsø".encode(), SAYS_MARC8, "UTF-8 not declared"),
        (b"Mar\xe2ees \xe1a Troms\xb2", LEADER, "MARC-8 not declared"),
        ("Marées à Tromsø".encode("latin-1"), LEADER, "Latin-1 not declared"),
        ("Marées à Tromsø".encode("latin-1"), SAYS_MARC8, "Latin-1 not declared"),
        (b"Mar\xc2ees \xc1a Troms\xf9", LEADER, "ISO 5426 not declared"),
        (b"Mar&#xE9;es &agrave; Troms&#248;", LEADER, "character reference"),
    ],
)
def test_the_bytes_count_for_more_than_the_leader(reading, title, leader, repair):
    result = reading(with_title(title, leader))
    assert (result.values("245"), result.mended) == (["Marées à Tromsø"], {repair})


def test_a_word_that_could_be_either_follows_the_rest_of_its_file(reading):
    either = with_title(b"R\xe9gion")
    assert reading(with_title("Grüße, été".encode("latin-1")) + either).values("245")[1] == "Région"
    assert reading(with_title(b"Mar\xe2ees") + either).values("245")[1] == "Rǧion"


def test_a_misplaced_accent_does_not_turn_declared_marc8_into_latin1(reading):
    assert reading(with_title(b"Mar\xe2ees") + with_title(b"Apr\xe1s")).values("245")[1] == "Aprs\u0300"


def test_a_latin1_letter_pasted_into_utf8_is_read(reading):
    assert reading(with_title("Marées, Troms".encode() + b"\xf8", LEADER)).values("245") == ["Marées, Tromsø"]


def test_one_bad_byte_does_not_spoil_the_utf8_around_it(reading):
    result = reading(with_title("Приливы".encode() + b"\xff", LEADER))
    assert (result.values("245"), result.mended) == (["Приливы\ufffd"], {"undecodable bytes"})


def test_escapes_that_a_conversion_left_or_stripped_are_decoded(reading):
    result = reading(with_title("°C H\x1bb2\x1bsO $1!D&!0a(B, $10 (Basel)".encode(), LEADER))
    assert result.values("245") == ["°C H₂O 東京, $10 (Basel)"]


@pytest.mark.parametrize(("encoding", "title"), [("cp1251", "Приливы"), ("gb18030", "潮汐表"), ("latin-1", "Ã©")])
def test_the_encoding_that_the_user_names_is_used(reading, encoding, title):
    assert reading(iso2709([book(1, title)], encoding), encoding=encoding).values("245") == [title]


def test_unimarc_declares_iso_5426_in_field_100(reading):
    record = ["LDR 00000nam0 2200000   450 ", "001 u1", "100 __ $a20240102d2024    m  y0frey0103    ba"]
    result = reading(iso2709([[*record, "200 1_ $a\x88L'\x89\xfauvre"]], "latin-1"))
    assert (result.values("200"), result.mended) == (["\x98L'\x9cœuvre"], set())
