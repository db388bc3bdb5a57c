"""Standard numbers and IRIs in one normal form, so that equal ones compare equal."""

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray


def _digits(numbers: pl.Series, width: int) -> NDArray[np.int64]:
    """Strings of `width` digits as a matrix, with X as ten; a null becomes zeros."""
    array = numbers.fill_null("0" * width).cast(pl.Binary).rechunk().to_arrow().cast(pa.binary(width))
    octets = np.frombuffer(array.buffers()[1] or b"", np.uint8, len(array) * width, array.offset * width)
    return np.minimum(octets.reshape(-1, width).astype(np.int64) - ord("0"), 10)


def _where(condition: NDArray[np.bool_], values: pl.Series) -> pl.Series:
    return pl.select(pl.when(pl.Series(condition)).then(values)).to_series()


def isbn(values: pl.Series) -> pl.Series:
    """Thirteen digits, or null if the number or its check digit is wrong."""
    bare = values.str.to_uppercase().str.replace_all(r"[\-‐‑–]", "")
    number = bare.str.extract(r"^(?:ISBN(?:1[03])?:?)?\s*((?:97[89] ?)?(?:[0-9] ?){9}[0-9X])(?:[^0-9]|$)")
    number = number.str.replace_all(" ", "")
    ten, thirteen = number.str.extract(r"^([0-9]{9}[0-9X])$"), number.str.extract(r"^([0-9]{13})$")
    weights = np.resize([1, 3], 13)
    stem = "978" + _where(_digits(ten, 10) @ np.arange(10, 0, -1) % 11 == 0, ten).str.head(9)
    from_ten = stem + pl.Series(-(_digits(stem, 12) @ weights[:12]) % 10).cast(pl.String)
    return _where(_digits(thirteen, 13) @ weights % 10 == 0, thirteen).fill_null(from_ten)


def issn(values: pl.Series) -> pl.Series:
    """NNNN-NNNC, or null if the check digit is wrong or the number is all zeros."""
    number = values.str.to_uppercase().str.extract(r"(?:^|[^0-9])([0-9]{4}[- ]?[0-9]{3}[0-9X])(?:[^0-9]|$)")
    number = number.str.replace(r"[- ]", "")
    total = _digits(number, 8) @ np.arange(8, 0, -1)
    number = _where((total % 11 == 0) & (total > 0), number)
    return number.str.head(4) + "-" + number.str.tail(4)


def lccn(text: pl.Expr) -> pl.Expr:
    """No blanks, no revision suffix, and six digits after the year."""
    bare = text.str.to_lowercase().str.replace_all(r"[\s#^\\]|/.*", "")
    padded = bare.str.replace(r"-([0-9]{1,6})$", "-00000${1}").str.replace(r"-0*([0-9]{6})$", "${1}")
    return padded.str.extract(r"^([a-z]{0,3}[0-9]{8}(?:[0-9]{2})?)(?:[^0-9]|$)")


def control_number(text: pl.Expr) -> pl.Expr:
    """`(Agency)number`, without the padding and prefixes that OCLC and LC numbers pick up."""
    oclc = text.str.extract(r"(?i)^(?:\(OCoLC\)\s*(?:ocl7|oc[mn]|on)?|oc[mn])\s*0*([1-9][0-9]*)[\s.]*$")
    congress = lccn(text.str.extract(r"^\(DLC\)(.*)"))
    other = text.str.strip_chars_end(" .").str.replace(r"^(\([^)]*\))\s+", "${1}")
    return pl.coalesce("(OCoLC)" + oclc, "(DLC)" + congress, other)


# Whatever RFC 3987 forbids after the host: ASCII punctuation, controls, private use and non-characters.
_ESCAPES = {c: f"%{ord(c):02X}" for c in ' "<>\\^`{|}[]'}
_FORBIDDEN = r"[\p{Cc}\p{Co}\p{Cn}\u{FFF0}-\u{FFFF}\u{E0000}-\u{E0FFF}]"
_HOST = r"(?:[\w.~!$&'()*+,;=:-]*@)?[\w.~-]+(?::[0-9]*)?"


def iri(text: pl.Expr) -> pl.Expr:
    """A valid absolute IRI with what it may not hold percent-encoded, or null if the text is no address."""
    address = text.str.replace(r"(?i)^(?:\(uri\)|url:)?\s*<(.*)>$|^(?:\(uri\)|url:)\s*", "${1}")
    address = address.str.replace(r"^www\.", "http://www.")
    address = address.str.replace_all(r"%([0-9A-Fa-f]{2})", "\x00${1}").str.replace_many(
        _ESCAPES | {"%": "%25", "\x00": "%"}
    )
    # Only the first # starts the fragment.
    address = address.str.replace("#", "\x00", literal=True).str.replace_many({"#": "%23", "\x00": "#"})
    shape = rf"^(?:(?i:https?|s?ftps?|telnet|gopher|rtsp|mms)://{_HOST}(?:[/?#].*)?|(?i:urn|mailto|doi|info|hdl|tag):[^/].*|(?i:ark):/[^/].*)$"
    return pl.when(address.str.contains(shape) & ~address.str.contains(_FORBIDDEN)).then(address)


def authority(text: pl.Expr, agencies: dict[str, str]) -> pl.Expr:
    """An authority's IRI, from one, or from `(Agency)number` where `agencies` knows the agency's namespace."""
    text = text.str.strip_chars_end(" .,;")
    agency = text.str.extract(r"^\(([^)]+)\)").str.to_lowercase()
    namespace = agency.replace_strict(agencies, default=None, return_dtype=pl.String)
    number = text.str.replace(r"^\([^)]+\)", "").str.replace_all(" ", "")
    fast = "http://id.worldcat.org/fast/" + text.str.extract(r"^\(OCoLC\)\s*fst0*([0-9]+)$")
    congress = text.str.replace_all(" ", "").str.extract(r"^\(DLC\)((?:n[bors]?|sh)[0-9]{8,10})$")
    scheme = pl.when(congress.str.starts_with("n")).then(pl.lit("names/")).otherwise(pl.lit("subjects/"))
    given = text.str.extract(r"^(?:\([^)]+\))?\s*(https?://.*)")
    # These services name their resources with http, though they answer on https.
    given = given.str.replace(r"^https(://(?:id\.loc\.gov|viaf\.org|id\.worldcat\.org|vocab\.getty\.edu)/)", "http${1}")
    given = given.str.replace(r"^(http://id\.loc\.gov/.*)\.html$", "${1}")
    return pl.coalesce(given, fast, "http://id.loc.gov/authorities/" + scheme + congress, namespace + number)
