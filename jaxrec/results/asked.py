"""A record of the quantities that some code asks of its fits, from which a study learns what a method estimates."""

import contextlib
import contextvars
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity

Question = tuple[Quantity | None, Model]
"""A quantity of a model. None is any other reading of its fit, such as a distribution."""


@dataclass
class Asked:
    has_fitted: bool = False
    questions: list[Question] = field(default_factory=list)
    answers: list[tuple[Any, Quantity]] = field(default_factory=list)

    def behind(self, result: Any) -> list[Question]:
        """The question to which this very object was the answer; or else all, since it may be made from any."""
        own = [quantity for answer, quantity in self.answers if answer is result]
        return [one for one in self.questions if any(one[0] is quantity for quantity in own)] or self.questions


_ASKED: contextvars.ContextVar[Asked | None] = contextvars.ContextVar("asked", default=None)


@contextlib.contextmanager
def recording() -> Iterator[Asked]:
    token = _ASKED.set(record := Asked())
    try:
        yield record
    finally:
        _ASKED.reset(token)


def note_fit() -> None:
    if record := _ASKED.get():
        record.has_fitted = True


def note_question(quantity: Quantity | None, model: Model) -> None:
    if record := _ASKED.get():
        record.questions.append((quantity, model))


def note_answer(result: Any, quantity: Quantity) -> None:
    if record := _ASKED.get():
        record.answers.append((result, quantity))
