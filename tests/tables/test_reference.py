from tables.reference import FOLDER, pages


def test_the_mapping_reference_is_current():
    written, wanted = {file.name: file.read_text(encoding="utf-8") for file in FOLDER.glob("*.md")}, pages()
    stale = [name for name in written | wanted if written.get(name) != wanted.get(name)]
    assert not stale, "run: python tests/tables/reference.py"
