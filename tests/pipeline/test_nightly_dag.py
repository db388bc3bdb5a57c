import json
import os
import subprocess
import sys

import frbrize
from frbrize import shipped
from records import clusters


def test_the_nightly_dag_gives_what_the_command_line_gives(tmp_path):
    (tmp_path / "frbrize.toml").write_text(
        f"[catalogue]\nfolder = 'dag/out'\nchunk_megabytes = 0.01\n"
        f"[sources.sample]\ninputs = ['{shipped.SAMPLE / 'catalogue.mrk'}']\n"
    )
    environment = os.environ | {
        "AIRFLOW_HOME": str(tmp_path / "airflow"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(shipped.DAGS),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "FRBRIZE_CONFIG": str(tmp_path / "frbrize.toml"),
    }
    for command in (["db", "migrate"], ["dags", "test", "frbrize_nightly"]):
        done = subprocess.run(
            [sys.executable, "-m", "airflow", *command], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]

    expected = frbrize.convert(shipped.SAMPLE / "catalogue.mrk", tmp_path / "cli" / "out", source="sample", load=False)
    report = json.loads((tmp_path / "dag" / "out" / "report.json").read_text())
    assert [report[key] for key in ("passed", "records", "entities")] == [
        True,
        expected["records"],
        expected["entities"],
    ]
    assert clusters(tmp_path / "dag") == clusters(tmp_path / "cli")
    assert frbrize.query(tmp_path / "dag" / "out", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }").item() == str(
        expected["triples"]
    )
