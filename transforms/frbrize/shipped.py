"""Where the tables, suites, DAGs and sample that ship with frbrize lie."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package; a checkout has them at its top.
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent.parent

MAPPING_TABLES = _ROOT / "mapping_tables"
EXPECTATIONS = _ROOT / "expectations"
DAGS = _ROOT / "dags"
SAMPLE = _ROOT / "sample"
