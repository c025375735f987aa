import pytest

from jaxrec.files import read_columns


@pytest.fixture
def read(tmp_path):
    def read(content, columns=("strength", "stress"), **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_columns(path, columns, **options)

    return read
