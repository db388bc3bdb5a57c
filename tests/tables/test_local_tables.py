import re
from pathlib import Path

import pytest

import frbrize
from frbrize.errors import FrbrizeError
from frbrize.tables import Tables
from map.cases import case, check, in_words
from records import convert, record

HEADER = "id,field,when,entity,node,element,value,comment\n"
NOTE = "local-590,590$a,,,,note on manifestation,,\n"


def local(folder, encoding="utf-8", **files):
    for name, text in files.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / name / "local.csv").write_bytes(text.encode(encoding))
    return Tables(folder)


def assert_maps(tables, fields, *expected):
    one = case("", fields, *expected)
    check(one, in_words([one], tables=tables))


def test_a_local_row_maps_a_local_field(tmp_path):
    local(tmp_path / "tables", marc21=HEADER + NOTE)
    convert(tmp_path, record("b1", "245 00 $a Salt.", "590 ## $a Staff pick."), mapping_tables=tmp_path / "tables")
    frbrize.export(tmp_path / "out", tmp_path / "all.nt")
    assert '"Staff pick."' in (tmp_path / "all.nt").read_text()


def test_a_local_row_replaces_the_shipped_row_of_its_id(tmp_path):
    tables = local(tmp_path, marc21=HEADER + "520-summarization-of-content,520,,,,-,,Licensed text\n")
    assert_maps(tables, "520 ## $a A tale.", "no expression: summarization")


def test_a_local_code_adds_a_role(tmp_path):
    tables = local(tmp_path, codes="list,code,element\nrelators,þýðandi,translator\n")
    assert_maps(tables, "700 1# $a Lind, $e Þýðandi.", "expression: translator > person Lind")


def test_the_item_field_in_the_manual_makes_an_item(tmp_path):
    manual = (Path(__file__).resolve().parents[2] / "docs" / "mapping.md").read_text(encoding="utf-8")
    tables = local(tmp_path, marc21=re.search(r"```csv\n(.*?)```", manual, re.DOTALL)[1])
    assert_maps(tables, "977 ## $b 901 $l Annex $c F HAL", "item 901: location of item = Annex")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ((HEADER + NOTE).replace(",", ";").replace("\n", "\r\n"), "utf-8-sig"),
        ((HEADER + NOTE).replace(",", "\t"), "utf-16"),
        ("Our fields\n\n" + HEADER.upper() + ",,,\n" + NOTE, "utf-8"),
    ],
)
def test_a_table_may_be_saved_as_spreadsheets_save_it(tmp_path, text, encoding):
    tables = local(tmp_path, encoding, marc21=text)
    assert_maps(tables, "590 ## $a Staff pick.", "manifestation: note on manifestation = Staff pick.")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,590$a,,,,note on manifestaton,,", "column 'element'.*did you mean 'note on manifestation'"),
        ("x,590$a,,work,,barcode,,", "column 'entity'.*belongs to item"),
        ("x,590$a,ind1=12,,,barcode,,", "column 'when'.*one character"),
        ("x,590$a,boks,,,barcode,,", "column 'when'.*did you mean 'books'"),
        ("x,590$a,,,,barcode,match:(,", "column 'value'.*not a regular expression"),
        ("x,590$a,,,,barcode,replace:a,", "column 'value'.*PATTERN with TEXT"),
        ("x,590$a,,,,author,,", "column 'value'.*link:NODE"),
        ("x,590$a,,,,-,,", "column 'comment'.*why"),
        ("x,590a,,,,barcode,,", "column 'field'.*590\\$a"),
        ("x,245$abc/9-2,,,,barcode,,", "column 'field'.*backwards"),
    ],
)
def test_a_fault_names_file_row_and_column(tmp_path, row, message):
    with pytest.raises(FrbrizeError, match=f"local.csv, row 3, {message}"):
        local(tmp_path, marc21=HEADER + NOTE + row).check()


def test_a_misspelt_folder_is_refused(tmp_path):
    with pytest.raises(FrbrizeError, match="did you mean 'marc21'"):
        local(tmp_path, marc12=HEADER + NOTE)
