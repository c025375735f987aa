"""Finished chunks on disk: a folder with one JSON file for each, named for its scenario and first replication."""

import hashlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from jaxrec.errors import DataError
from jaxrec.study.metrics import Tally

FORMAT = 1


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """Each file stands alone, with its format, its study and a checksum, so damage to one loses only that one."""

    def __init__(self, folder: str | os.PathLike[str], study: dict[str, Any]) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise DataError(f"checkpoint must be the path of a folder; got {folder!r}.")
        self._folder, self._study = Path(folder), study
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(
                f"Cannot use {folder} as a checkpoint ({error.strerror}). Give a folder that you can write to."
            ) from None
        # One intact chunk is enough to refuse another study's folder before anything is added to it.
        next(filter(None, map(self._read, self._folder.glob("chunk-*-*.json"))), None)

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
                f"The checkpoint {self._folder} has format {record['format']}, and this jaxrec reads format {FORMAT}. "
                "Resume with the version that wrote it, or use a new folder."
            )
        if record.pop("checksum", None) != digest(record):
            return None
        if differences := [part for part, value in self._study.items() if record["study"].get(part) != value]:
            raise DataError(
                f"The checkpoint {self._folder} is from a different study: it differs in {' and '.join(differences)}. "
                "Use a new folder, or delete this one to start again."
            )
        return record

    def load(self, scenario: int, start: int) -> tuple[int, Tally] | None:
        """Where the chunk that starts here stops, and its tally; None if it is missing or damaged."""
        record = self._read(self._path(scenario, start))
        if record is None or (record["scenario"], record["start"]) != (scenario, start):
            return None
        labels = tuple((method, metric) for method, metric in record["labels"])
        counts = [np.array(record[field]) for field in ("failures", "count")]
        moments = [np.array(record[field], float) for field in ("mean", "squares")]
        return record["stop"], Tally(labels, *counts, *moments)

    def save(self, scenario: int, start: int, stop: int, tally: Tally) -> None:
        record = {"format": FORMAT, "study": self._study, "scenario": scenario, "start": start, "stop": stop}
        record |= {"labels": tally.labels, "failures": tally.failures.tolist(), "count": tally.count.tolist()}
        # As text, because JSON has no infinity.
        record |= {field: list(map(repr, getattr(tally, field).tolist())) for field in ("mean", "squares")}
        partial = self._folder / f".{uuid.uuid4().hex}.partial"
        partial.write_text(json.dumps(record | {"checksum": digest(record)}))
        partial.replace(self._path(scenario, start))
