import pytest

from read.exports import read_file


@pytest.fixture
def reading(tmp_path):
    """Saves bytes under a name that says nothing of their format, and reads the file."""

    def save_and_read(data, **options):
        path = tmp_path / "export"
        path.write_bytes(data)
        return read_file(path, **options)

    return save_and_read
