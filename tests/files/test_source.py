from jaxrec.files import read_columns, source
from tests.files.support import refusal


def test_paths_that_are_not_files(tmp_path):
    assert "does not exist" in refusal(read_columns, tmp_path / "no\nsuch.csv", ["x"])
    assert "cannot be opened" in refusal(read_columns, tmp_path, ["x"])
    assert "cannot be opened" in refusal(read_columns, "a\0b", ["x"])
    assert "NoneType" in refusal(read_columns, None, ["x"])


def test_size_limit(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(source.SIZE_LIMIT + 1)
    assert "limit of 100 MB" in refusal(read_columns, tmp_path / "large.csv", ["x"])
