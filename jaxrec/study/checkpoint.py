"""Finished chunks on disk: a folder with one JSON file for each, named for its scenario and first replication."""

import functools
import hashlib
import json
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.programs.identity import source_digest
from jaxrec.study.metrics import Tally

FORMAT = 1


class OtherNumbersError(DataError):
    """The checkpoint has the same scenarios, seed and size, but its methods computed something else."""


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@functools.cache
def release() -> str:
    """What decides how a study is traced: JAX's version, and jaxrec's source, which may change under one version."""
    return digest([jax.__version__, source_digest()])


def _tally(record: dict[str, Any]) -> Tally:
    labels = tuple((method, metric) for method, metric in record["labels"])
    counts = [np.array(record[field]) for field in ("failures", "count")]
    moments = [np.array(record[field], float) for field in ("mean", "squares")]
    return Tally(labels, *counts, *moments)


class Checkpoint:
    """Each file stands alone, with its format, its study and a checksum, so damage to one loses only that one."""

    def __init__(self, folder: str | os.PathLike[str], study: dict[str, Any], code: str) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise DataError(f"checkpoint must be the path of a folder; got {folder!r}.")
        self._folder, self._study, self._code = Path(folder), study, code
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"Cannot use {folder} as a checkpoint ({error.strerror})."
            raise DataError(cause, "Give a folder that you can write to.") from None

    def verify(self, recompute: Callable[[int, int, int], Tally], has_callbacks: bool) -> None:
        """Refuse another study's folder before anything is added to it.

        Within a release, the traced code must be the same. Another release traces the same study differently, and a
        callback may read what no hash can see. In both cases one chunk of each scenario must give the same again.
        """
        checked = set()
        for record in filter(None, map(self._read, sorted(self._folder.glob("chunk-*-*.json")))):
            is_same_release, which = (
                record["release"] == release(),
                (record["release"], record["code"], record["scenario"]),
            )
            if is_same_release and record["code"] != self._code:
                raise self._refusal("the code of its methods or models", OtherNumbersError)
            if which in checked or (is_same_release and not has_callbacks):
                continue
            saved, again = _tally(record), recompute(record["scenario"], record["start"], record["stop"])
            tolerances = (1e-9, 1e-13) if is_same_release else (1e-5, 1e-7)
            if saved.labels != again.labels or not np.allclose(saved.mean, again.mean, *tolerances, equal_nan=True):
                when = "" if is_same_release else ", under the release that wrote it and this one"
                raise self._refusal(f"the numbers that its methods give{when}", OtherNumbersError)
            checked.add(which)

    def _refusal(self, difference: str, kind: type[DataError] = DataError) -> DataError:
        cause = f"The checkpoint {self._folder} is from a different study: it differs in {difference}."
        return kind(cause, "Use a new folder, or delete this one to start again.")

    def _path(self, scenario: int, start: int) -> Path:
        return self._folder / f"chunk-{scenario}-{start}.json"

    def _read(self, path: Path) -> dict[str, Any] | None:
        try:
            record = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        if not isinstance(record, dict) or not isinstance(record.get("format"), int):
            return None
        if record["format"] != FORMAT:
            raise DataError(
                f"The checkpoint {self._folder} has format {record['format']}, and this jaxrec reads format {FORMAT}.",
                "Resume with the version that wrote it, or use a new folder.",
            )
        if record.pop("checksum", None) != digest(record):
            return None
        if differences := [part for part, value in self._study.items() if record["study"].get(part) != value]:
            raise self._refusal(" and ".join(differences))
        return record

    def load(self, scenario: int, start: int) -> tuple[int, Tally] | None:
        """Where the chunk that starts here stops, and its tally; None if it is missing or damaged."""
        record = self._read(self._path(scenario, start))
        if record is None or (record["scenario"], record["start"]) != (scenario, start):
            return None
        return record["stop"], _tally(record)

    def save(self, scenario: int, start: int, stop: int, tally: Tally) -> None:
        record = {"format": FORMAT, "study": self._study, "code": self._code, "release": release()}
        record |= {"scenario": scenario, "start": start, "stop": stop}
        record |= {"labels": tally.labels, "failures": tally.failures.tolist(), "count": tally.count.tolist()}
        # As text, because JSON has no infinity.
        record |= {field: list(map(repr, getattr(tally, field).tolist())) for field in ("mean", "squares")}
        partial = self._folder / f".{uuid.uuid4().hex}.partial"
        partial.write_text(json.dumps(record | {"checksum": digest(record)}))
        partial.replace(self._path(scenario, start))
