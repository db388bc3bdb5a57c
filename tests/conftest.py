import pytest

import frbrize


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """The converted sample. Tests only read it."""
    folder = tmp_path_factory.mktemp("demo") / "out"
    frbrize.demo(folder)
    return folder
