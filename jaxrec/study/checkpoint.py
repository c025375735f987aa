"""Finished chunks on disk: a folder with one JSON file for each, named for its scenario and first replication."""

import contextlib
import functools
import hashlib
import itertools
import json
import os
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.errors import DataError, warn
from jaxrec.programs.identity import source_digest
from jaxrec.study.metrics import Tally
from jaxrec.study.migrations import FirstFormat

Identity = dict[str, Any]
"""The settings that the user gave to a study, in named parts."""
Recompute = Callable[[int, int, int], Tally]
"""A function that computes a chunk, from its scenario's position and the replications at which it starts and stops."""

FORMAT = 2
VALUES = "the scenarios' values"
_FLOATS = "mean", "squares", "truth"
_RECOMPUTED = "recomputed-{}"
"""The name of a subfolder for the chunks that were computed after an upgrade had changed a study's numbers."""


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@functools.cache
def release() -> str:
    """A digest of what decides how a study is traced: JAX's version and jaxrec's source.

    The source may change under one version.
    """
    return digest([jax.__version__, source_digest()])


def _tally(record: dict[str, Any]) -> Tally:
    labels = tuple((method, metric) for method, metric in record["labels"])
    counts = [np.array(record[field]) for field in ("failures", "count")]
    moments = [np.array(record[field], float) for field in _FLOATS]
    return Tally(labels, *counts, *moments)


class Checkpoint(NamedTuple):
    """The folder of one study. Each file has its own format, identity and checksum, so damage to one loses only it."""

    folder: Path
    study: Identity
    earlier: FirstFormat
    code: str = ""

    @staticmethod
    def of(folder: str | os.PathLike[str], study: Identity, earlier: FirstFormat) -> "Checkpoint":
        if not isinstance(folder, str | os.PathLike):
            raise DataError(f"checkpoint must be the path of a folder; got {folder!r}.")
        return Checkpoint(Path(os.path.expanduser(folder)), study, earlier)

    def for_run(self, recompute: Recompute, has_callbacks: bool) -> "Checkpoint":
        """The checkpoint that a run reads and adds to: this one, or a subfolder if an upgrade changed the numbers."""
        # Reading a chunk refuses another study's folder.
        next(self.records(), None)
        every = [self, *self.recomputed()]
        # A program that has since named what it shares leaves behind the subfolder in which it shared nothing.
        store = next(one for one in every[::-1] if one.is_of_study())
        if not store.agrees(recompute, has_callbacks):
            earlier, store = store, self._subfolder(len(every))
            warn(
                f"The checkpoint {earlier.folder} was written by another release of jaxrec or JAX, and this study's "
                f"methods now give other numbers. Its chunks are left as they are, and the study is computed afresh in "
                f"{store.folder}.",
                f"study.stored({str(earlier.folder)!r}) gives the earlier result.",
                "Strength and stress now share only what a scenario names: with its shared= the earlier run resumes."
                if self.earlier.had_unsaid_sharing
                else "",
            )
        try:
            store.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"Cannot use {store.folder} as a checkpoint ({error.strerror})."
            raise DataError(cause, "Give a folder that you can write to.") from None
        return store

    def is_of_study(self) -> bool:
        with contextlib.suppress(DataError):
            next(self.records(), None)
            return True
        return False

    def recomputed(self) -> list["Checkpoint"]:
        """The subfolders in which later releases computed the study afresh, oldest first."""
        return list(itertools.takewhile(lambda one: one.folder.is_dir(), map(self._subfolder, itertools.count(1))))

    def _subfolder(self, number: int) -> "Checkpoint":
        return self._replace(folder=self.folder / _RECOMPUTED.format(number))

    def agrees(self, recompute: Recompute, has_callbacks: bool) -> bool:
        """Whether the saved chunks are what this release computes. Another study's chunks are refused.

        Within a release, the traced code must be the same. Another release traces the same study differently, and a
        callback may read what no hash can see. In both cases one chunk of each scenario is computed again.
        """
        records, checked = list(self.records()), set()
        if any(record["release"] == release() and record["code"] != self.code for record in records):
            raise self._refusal("the code of its methods or models")
        for record in records:
            is_same_release = record["release"] == release()
            origin = record["release"], record["code"], record["scenario"]
            if origin in checked or (is_same_release and not has_callbacks):
                continue
            checked.add(origin)
            saved, again = _tally(record), recompute(record["scenario"], record["start"], record["stop"])
            if {method for method, _ in saved.labels} != {method for method, _ in again.labels}:
                raise self._refusal("the names of its methods")
            if not saved.is_close_to(again, *((1e-9, 1e-13) if is_same_release else (1e-5, 1e-7))):
                if is_same_release:
                    raise self._refusal("the numbers that its methods give")
                return False
        return True

    def totals(self) -> dict[int, tuple[int, Tally]]:
        """For each scenario that has intact chunks, how many replications they hold, and their tally."""
        found: dict[int, tuple[int, Tally]] = {}
        stops: dict[int, int] = {}
        for record in sorted(self.records(), key=lambda record: (record["scenario"], record["start"])):
            scenario, count, tally = record["scenario"], record["stop"] - record["start"], _tally(record)
            # A run that was resumed with another size of chunk may have left one that overlaps its own.
            if record["start"] >= stops.get(scenario, 0):
                if scenario in found:
                    count, tally = found[scenario][0] + count, found[scenario][1].joined(tally)
                found[scenario], stops[scenario] = (count, tally), record["stop"]
        return found

    def records(self) -> Iterator[dict[str, Any]]:
        """The contents of every intact chunk."""
        return filter(None, map(self._read, sorted(self.folder.glob("chunk-*-*.json"))))

    def _refusal(self, difference: str) -> DataError:
        cause = f"The checkpoint {self.folder} is from a different study: it differs in {difference}."
        return DataError(cause, "Use the study that wrote it, or give this study a folder of its own.")

    def _path(self, scenario: int, start: int) -> Path:
        return self.folder / f"chunk-{scenario}-{start}.json"

    def _read(self, path: Path) -> dict[str, Any] | None:
        try:
            record = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        if not isinstance(record, dict) or not isinstance(record.get("format"), int):
            return None
        if record["format"] not in (1, FORMAT):
            raise DataError(
                f"The checkpoint {self.folder} has format {record['format']}, and this jaxrec reads up to {FORMAT}.",
                "Resume with the version that wrote it, or use a new folder.",
            )
        if record.pop("checksum", None) != digest(record):
            return None
        if record["format"] == 1:
            record = self.earlier.upgraded(record, self.study, VALUES)
        if differences := [part for part, value in self.study.items() if record["study"].get(part) != value]:
            raise self._refusal(" and ".join(differences))
        return record

    def load(self, scenario: int, start: int) -> tuple[int, Tally] | None:
        """The stop and the tally of the saved chunk that begins at `start`; None if it is missing or damaged."""
        record = self._read(self._path(scenario, start))
        if record is None or (record["scenario"], record["start"]) != (scenario, start):
            return None
        return record["stop"], _tally(record)

    def save(self, scenario: int, start: int, stop: int, tally: Tally) -> None:
        record = {"format": FORMAT, "study": self.study, "code": self.code, "release": release()}
        record |= {"scenario": scenario, "start": start, "stop": stop}
        record |= {"labels": tally.labels, "failures": tally.failures.tolist(), "count": tally.scored.tolist()}
        # As text, because JSON has no infinity.
        record |= {field: list(map(repr, getattr(tally, field).tolist())) for field in _FLOATS}
        partial = self.folder / f".{uuid.uuid4().hex}.partial"
        partial.write_text(json.dumps(record | {"checksum": digest(record)}))
        partial.replace(self._path(scenario, start))
