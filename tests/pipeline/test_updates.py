import csv
import json
import random
import re

import pyoxigraph
import pytest

import frbrize
from frbrize.catalogue.folder import Catalogue
from frbrize.cli import main
from frbrize.publish.store import open_store
from records import book, clusters, convert, held, record, write

HALE = "100 1# $a Hale, Miriam."


def withdraw(folder, *ids):
    (folder / "gone.csv").write_text("\n".join(["Sys. No.", *ids]))
    return frbrize.convert([], folder / "out", deletes=folder / "gone.csv", load=False)


def lines(folder):
    frbrize.export(folder / "out", folder / "all.nt")
    return (folder / "all.nt").read_text("utf-8").splitlines()


def without_iris(folder):
    """The triples, with each entity named by what is said of it and of its neighbours. Redirects are left out."""
    entity = re.compile(r"<[^<>]*/[0-9a-f]{16}>")
    triples = [line for line in lines(folder) if "isReplacedBy" not in line]
    names = {}
    for _ in range(4):
        named = [entity.sub(lambda match, names=names: names.get(match[0], "?"), line) for line in triples]
        said = {}
        for line, anonymous in zip(triples, named, strict=True):
            for place, iri in enumerate(entity.findall(line)):
                said.setdefault(iri, []).append((place, anonymous))
        names = {iri: str(hash(tuple(sorted(own)))) for iri, own in said.items()}
    return sorted(named)


def test_many_nights_equal_one_conversion_of_the_final_records(tmp_path):
    chance, final = random.Random(6), {}
    titles = ["Winter orchards", "The salt road", "Keeping bees", "Marsh drainage", "Tide tables"]
    nights = tmp_path / "nights"
    for night in range(12):
        ids = [f"n{night}", *chance.sample([f"b{number}" for number in range(40)], 4 if night else 40)]
        records = [
            record(
                id,
                f"005 2020{night + 1:02}01000000.0",
                chance.choice([HALE, "100 1# $a Prewitt, Alan, $d 1950-"]),
                f"245 10 $a {chance.choice(titles)}.",
                f"650 #0 $a {chance.choice(['Apples', 'Salt', 'Bees'])}.",
                year=str(chance.randrange(1990, 1994)),
                status="d" if night and id[0] == "b" and chance.random() < 0.3 else "c",
            )
            for id in ids
        ]
        convert(nights, *records, load=True)
        final |= dict(zip(ids, records, strict=True))
    convert(tmp_path / "once", *(marc for marc in final.values() if marc.leader[5] != "d"))
    assert without_iris(nights) == without_iris(tmp_path / "once")

    catalogue = Catalogue(nights / "out")
    assert set(open_store(catalogue.stores / catalogue.current_run())) == set(pyoxigraph.parse(path=nights / "all.nt"))
    assert len(catalogue.snapshot().summary["batches"]) < 8
    assert [len(list(folder.iterdir())) for folder in (catalogue.runs, catalogue.changes, catalogue.stores)] == [
        3,
        3,
        2,
    ]
    assert "Winter" in frbrize.explain(nights / "out", next(id for id, t in held(nights).items() if "Winter" in t))


def test_an_old_file_neither_overwrites_nor_revives(tmp_path):
    convert(tmp_path, book("001", "Tides, revised", "2021-01-01"), book("002", "Bees", "2020-01-01"))
    (tmp_path / "gone.txt").write_text("2\n3\n")
    convert(tmp_path, book("004", "Maps", "2021-06-01"), deletes=tmp_path / "gone.txt")
    late = [book("001", "Tides", "2020-01-01"), book("002", "Bees", "2021-02-01"), book("003", "Salt", "2021-02-01")]
    assert convert(tmp_path, *late)["quarantine"] == {"superseded": 3}
    assert held(tmp_path) == {"001": "Tides, revised", "004": "Maps"}
    convert(tmp_path, book("002", "Bees", "2021-07-01"), book("003", "Salt", "2021-07-01"))
    assert held(tmp_path).keys() == {"001", "002", "003", "004"}


def test_a_deletion_without_a_date_beats_the_record_beside_it(tmp_path):
    convert(tmp_path, record("b1", status="d"), book("b1", "Tides", "2020-01-01"), book("b2", "Bees"))
    assert list(held(tmp_path)) == ["b2"]


def test_an_id_that_fits_two_padded_ones_withdraws_neither(tmp_path):
    convert(tmp_path, book("01", "Tides"), book("001", "Bees"), book("002", "Salt"))
    assert withdraw(tmp_path, "1", "2")["changes"]["withdrawn"] == 1
    assert held(tmp_path).keys() == {"01", "001"}


def test_a_run_lists_what_it_added_changed_merged_split_and_withdrew(tmp_path):
    def novel(id, title, *more):
        return record(id, HALE, f"245 10 $a {title}.", *more)

    def listed(report, level, *columns):
        with (tmp_path / "out" / "changes" / f"{report['run']}.csv").open(encoding="utf-8") as file:
            return {row["change"]: [row[c] for c in columns] for row in csv.DictReader(file) if row["level"] == level}

    convert(tmp_path, *(novel(id, "Winter orchards") for id in "ab"), novel("c", "Apples in snow"), book("d", "Bees"))
    old = {id: row["work"] for id, row in clusters(tmp_path).items()}
    joined = novel("c", "Apples in snow", "240 10 $a Winter orchards", "650 #0 $a Apples.")
    report = convert(tmp_path, joined, record("d", status="d"), book("e", "Salt"))
    assert listed(report, "record", "record_id") == {"added": ["e"], "changed": ["c"], "withdrawn": ["d"]}
    assert listed(report, "work", "iri", "other_iri") == {
        "added": [clusters(tmp_path)["e"]["work"], ""],
        "changed": [old["a"], ""],
        "merged": [old["c"], old["a"]],
        "withdrawn": [old["d"], ""],
    }
    assert report["entity_changes"]["work"] == {"added": 1, "changed": 1, "merged": 1, "split": 0, "withdrawn": 1}
    report = convert(tmp_path, novel("c", "Apples in snow"))
    assert listed(report, "work", "iri", "other_iri")["split"] == [clusters(tmp_path)["c"]["work"], old["a"]]


def test_changed_tables_and_overrides_are_applied_without_the_input(tmp_path):
    convert(tmp_path, record("a", "245 00 $a Tides.", "591 ## $a Signed by the pilot."), book("b", "Bees"))
    (tmp_path / "input-0.mrc").unlink()
    out = tmp_path / "out"
    assert frbrize.convert([], out, load=False)["unchanged"]
    (out / "overrides.csv").write_text("decision,record a,record b\nsame,a,b\n")
    assert frbrize.convert([], out, load=False)["entities"]["work"] == 1
    (out / "mapping_tables" / "marc21").mkdir(parents=True)
    (out / "mapping_tables" / "marc21" / "local.csv").write_text(
        "id,field,element\nsigned,591$a,note on manifestation\n"
    )
    frbrize.convert([], out, load=False)
    assert any("Signed by the pilot" in line for line in lines(tmp_path))


def test_a_much_smaller_full_export_is_stopped_unless_forced(tmp_path):
    convert(tmp_path, book("a", "Tides"), book("b", "Bees"), book("c", "Salt"))
    call = ["convert", str(tmp_path / "all.mrc"), "--out", str(tmp_path / "out"), "--full", "--no-load"]
    for records in ([], [book("a", "Tides")]):
        write(tmp_path / "all.mrc", *records)
        assert main(call) == 3
        assert len(clusters(tmp_path)) == 3
    assert main([*call, "--force"]) == 0
    assert list(clusters(tmp_path)) == ["a"]


def test_rollback_undoes_the_last_change_and_not_a_quiet_night(tmp_path, capsys):
    out = tmp_path / "out"
    first = convert(tmp_path, book("a", "Tides"), load=True)
    before = clusters(tmp_path)
    convert(tmp_path, book("b", "Bees"), vocabulary="lrm", load=True)
    assert frbrize.convert([], out)["unchanged"]
    assert main(["rollback", str(out)]) == 0
    assert clusters(tmp_path) == before
    assert json.loads((out / "report.json").read_text())["run"] == first["run"]
    assert frbrize.query(out, "SELECT ?title { ?m rdam:P30156 ?title }").item() == "Tides"
    with pytest.raises(frbrize.FrbrizeError, match="no earlier run"):
        frbrize.rollback(out)
    assert convert(tmp_path, book("c", "Salt"))["vocabulary"] == "rda"
    assert list(clusters(tmp_path)) == ["a", "c"]


def test_the_folder_remembers_how_many_runs_to_keep(tmp_path):
    (config := tmp_path / "c.toml").write_text("[catalogue]\nkeep_runs = 1\n")
    convert(tmp_path, book("a", "Tides"), config=config)
    convert(tmp_path, book("b", "Bees"))
    with pytest.raises(frbrize.FrbrizeError, match="keep_runs"):
        frbrize.rollback(tmp_path / "out")
