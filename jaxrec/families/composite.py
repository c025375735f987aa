"""Families that are made of labelled parts, whose parameters have names such as "first.shape"."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from jaxrec.errors import Action, DataError
from jaxrec.families.base import Family
from jaxrec.families.defective import is_single
from jaxrec.families.parameters import Declared, Range, finite_or_none
from jaxrec.families.traits import Closed, Motion, Traits
from jaxrec.numerics.arrays import Array, namespace


class Composite(Family):
    _leading_name: ClassVar[str] = ""

    def __init__(self, parts: list[Family], **own: Any) -> None:
        for name, value in self._with_parts(parts).items():
            object.__setattr__(self, name, value)
        super().__init__(**own)

    @property
    def _parts(self) -> dict[str, Family]:
        raise NotImplementedError

    def _with_parts(self, parts: list[Family]) -> dict[str, Any]:
        """The fields that hold these parts."""
        raise NotImplementedError

    def _labelled(self, names_of: Callable[[Family], Any]) -> dict[str, Any]:
        """The parts' own dicts or tuples of names, under the names that the whole gives them."""
        found = {label: names_of(part) for label, part in self._parts.items()}
        return {
            f"{label}.{name}": own[name] if isinstance(own, Mapping) else None
            for label, own in found.items()
            for name in own
        }

    def _own_parameters(self) -> dict[str, Declared]:
        """Those that belong to no part."""
        return super()._declared_parameters()

    def _declared_parameters(self) -> dict[str, Declared]:  # type: ignore[override]
        return self._own_parameters() | self._labelled(lambda part: Traits(part).declared_parameters())

    def _accepted_parameters(self) -> dict[str, Declared]:  # type: ignore[override]
        return self._own_parameters() | self._labelled(lambda part: Traits(part).accepted_parameters())

    @property
    def parameters(self) -> dict[str, Array | None]:
        own = {name: getattr(self, name) for name in self._own_parameters()}
        return own | self._labelled(lambda part: part.parameters)

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Array | None]:
        return {name: values[name] for name in self._own_parameters()}

    @property
    def _unknown_names(self) -> tuple[str, ...]:
        own = (name for name in self._own_parameters() if getattr(self, name) is None)
        return *own, *self._labelled(lambda part: Traits(part).unknown_names)

    @property
    def _support_motion(self) -> Motion:
        return Motion(implicit=tuple(self._labelled(lambda part: Traits(part).support_motion.implicit)))

    @property
    def _closed_ends(self) -> Closed:
        low, high = map(all, zip(*(Traits(part).closed_ends for part in self._parts.values()), strict=True))
        return low, high

    def _part_for(self, name: str) -> tuple[Family, str]:
        label, _, own = name.rpartition(".")
        return (self._parts[label], own) if label in self._parts else (self, name)

    def _range_given(self, name: str) -> Range:
        part, own = self._part_for(name)
        return super()._range_given(name) if part is self else Traits(part).range_given(own)

    def _without_ranges(self) -> Self:
        parts = [Traits(part).without_ranges() for part in self._parts.values()]
        return super()._without_ranges().with_fields(**self._with_parts(parts))

    def _parts_with(self, values: Mapping[str, Array]) -> list[Family]:
        """Each part with its own among these values."""
        split = [(*name.rpartition(".")[::2], value) for name, value in values.items()]
        return [
            Traits(part).with_values({name: value for owner, name, value in split if owner == label})
            for label, part in self._parts.items()
        ]


def require_part(part: Any, label: str, what: str, whole: str) -> None:
    if not isinstance(part, Family) or not is_single(part):
        raise DataError(f"{what} must be one family, such as rec.Weibull(); got {part!r}.")
    if names := [name for name in Traits(part).unknown_names if name in Traits(part).support_motion.endpoints]:
        cause = f"{whole} cannot estimate {label}.{names[0]}: the likelihood has a spike at each observation."
        raise DataError(cause, Action.GIVE_VALUE(names[0]))


def outer_end(first: Array | float, second: Array | float, choose: str) -> Array | float:
    """The "minimum" of two lower ends of supports, or the "maximum" of two upper ones."""
    endless = [end for end in (first, second) if finite_or_none(end) is None]
    return endless[0] if endless else getattr(namespace(first, second), choose)(first, second)
