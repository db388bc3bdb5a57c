"""The names in braces by which MARCMaker and MarcEdit write characters: `{acute}e`."""

import re
import unicodedata

import polars as pl

from frbrize.read.marc import marc8

# Names for the bytes of MARC-8, in runs from the byte that is the key.
_RUNS = {
    0x1B: "esc",
    0x8D: "joiner nonjoin",
    0xA1: "Lstrok Ostrok Dstrok THORN AElig OElig softsign middot flat reg plusmn Ohorn Uhorn mlrhring",
    0xB0: "mllhring lstrok ostrok dstrok thorn aelig oelig hardsign inodot pound eth",
    0xBC: "ohorn uhorn",
    0xC0: "deg scriptl phono copy sharp iquest iexcl eszett euro",
    0xE0: "hooka grave acute circ tilde macr breve dot uml caron ring llig rlig rcommaa dblac candra",
    0xF0: "cedil ogon dotb dbldotb ringb dblunder under commab rcedil breveb ldbltil rdbltil",
    0xFE: "commaa",
}
_BYTES = {name: first + step for first, names in _RUNS.items() for step, name in enumerate(names.split())}
_BYTES |= {"dollar": ord("$"), "bsol": ord("\\"), "lcub": ord("{"), "rcub": ord("}")}
_BYTES |= {"alif": 0xAE, "ayn": 0xB0, "szlig": 0xC7, "diaer": 0xE8, "umlaut": 0xE8, "hacek": 0xE9, "dota": 0xE7}
_ACCENTED = re.compile(r"([A-Za-z])(grave|acute|circ|tilde|macr|breve|dot|uml|caron|ring|dblac|cedil|ogon)")
_MNEMONIC = re.compile(r"\{([A-Za-z]{2,9}|[89A-F][0-9A-F]|U\+[0-9A-Fa-f]{4})\}")


def resolve_all(texts: pl.Series) -> tuple[pl.Series, dict[int, str]]:
    return pl.Series([_resolve(text) for text in texts], dtype=pl.String), {}


def _resolve(text: str) -> str:
    """Braces around anything else are text."""
    spelt = _MNEMONIC.sub(_spelling, unicodedata.normalize("NFC", text))
    if not re.search("[\x1b\udc80-\udcff]", spelt):
        return spelt
    # Marks that were in the text already follow their letters, and must not be moved.
    return "".join(
        part if index % 2 else marc8.resolve(part)
        for index, part in enumerate(re.split("([\u0300-\u036f\ufe20-\ufe23]+)", spelt))
    )


def _spelling(match: re.Match[str]) -> str:
    name = match[1]
    if name in _BYTES:
        return _undecoded(_BYTES[name])
    if accented := _ACCENTED.fullmatch(name):
        return _undecoded(_BYTES[accented[2]]) + accented[1]
    if name.startswith("U+"):
        return f"&#x{name[2:]};"
    return _undecoded(int(name, 16)) if re.fullmatch("[89A-F][0-9A-F]", name) else match[0]


def _undecoded(byte: int) -> str:
    return bytes([byte]).decode("ascii", "surrogateescape")
