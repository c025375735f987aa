"""A fault in the folder of programs is a miss."""

import errno
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from jaxrec.programs import store as module
from jaxrec.programs.store import Store

FIRST, SECOND, THIRD = (digit * 64 for digit in "abc")


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "cache" / "jaxrec", most_bytes=2500)


def test_it_is_private(store):
    store.save(FIRST, b"program")
    assert store.load(FIRST) == b"program" and store.load(SECOND) is None
    assert [stat.S_IMODE(path.stat().st_mode) for path in (store.folder, *store.folder.iterdir())] == [0o700, 0o600]


@pytest.mark.parametrize("damage", [lambda whole: b"", lambda whole: whole[:-1], lambda whole: whole[:-1] + b"?"])
def test_a_damaged_entry_is_a_miss_and_is_replaced(store, damage):
    store.save(FIRST, b"program")
    (path,) = store.folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert store.load(FIRST) is None
    store.save(FIRST, b"again")
    assert store.load(FIRST) == b"again"


def test_an_entry_under_another_name_or_of_another_kind_is_a_miss(store):
    store.save(FIRST, b"program")
    (store.folder / f"{FIRST}.program").rename(store.folder / f"{SECOND}.program")
    (store.folder / f"{FIRST}.program").mkdir()
    os.mkfifo(store.folder / f"{THIRD}.program", 0o600)
    store.save(FIRST, b"program")
    assert [store.load(key) for key in (FIRST, SECOND, THIRD)] == [None] * 3
    assert len(list(store.folder.iterdir())) == 3


@pytest.mark.parametrize("loosened", ["folder", "entry", "owner"])
def test_what_another_user_could_have_written_is_never_loaded(store, monkeypatch, loosened):
    store.save(FIRST, b"program")
    if loosened == "owner":
        monkeypatch.setattr(os, "getuid", lambda: store.folder.stat().st_uid + 1)
    else:
        (store.folder if loosened == "folder" else next(store.folder.iterdir())).chmod(0o777)
    store.save(SECOND, b"program")
    assert store.load(FIRST) is None
    assert len(list(store.folder.iterdir())) == 1 + (loosened == "entry")


def test_the_entry_used_longest_ago_makes_room_and_other_files_stay(store):
    for age, key in enumerate((FIRST, SECOND)):
        store.save(key, bytes(1000))
        os.utime(store.folder / f"{key}.program", (age, age))
    (store.folder / "notes.program").write_bytes(bytes(9000))
    (abandoned := store.folder / f"{FIRST}.x1.partial").write_bytes(bytes(1000))
    os.utime(abandoned, (0, 0))
    store.load(FIRST)
    store.save(THIRD, bytes(1000))
    store.save(SECOND, bytes(3000))
    assert {path.name[0] for path in store.folder.iterdir()} == {"a", "c", "n"} and not abandoned.exists()


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
@pytest.mark.parametrize("step", ["mkdir", "open", "replace", "utime"])
def test_a_disk_that_cannot_be_written_keeps_what_it_had(store, monkeypatch, code, step):
    def refuse(*arguments, **options):
        raise OSError(code, os.strerror(code))

    store.save(FIRST, b"program")
    with monkeypatch.context() as patch:
        patch.setattr(os, step, refuse)
        store.save(SECOND, b"program")
        assert store.load(FIRST) == b"program"
    assert not list(store.folder.glob("*.partial"))


def test_runs_at_once_see_whole_entries(store):
    def run(number):
        key = (FIRST, SECOND, THIRD)[number % 3]
        store.save(key, key[0].encode() * 1000)
        return {store.load(one) for one in (FIRST, SECOND, THIRD)}

    with ThreadPoolExecutor(8) as pool:
        assert set().union(*pool.map(run, range(300))) - {None} == {b"a" * 1000, b"b" * 1000, b"c" * 1000}


def test_the_usual_folder_is_the_users_own(monkeypatch, tmp_path):
    monkeypatch.setenv("JAXREC_CACHE_DIR", str(tmp_path))
    assert module.usual_folder() == tmp_path
    monkeypatch.delenv("JAXREC_CACHE_DIR")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert module.usual_folder().is_relative_to(tmp_path) and module.usual_folder().name == "jaxrec"
