"""Converting `family=` and `shared=` to the two populations' families and the parameters that they share."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx

from jaxrec.errors import Action, DataError
from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.families.words import own_name
from jaxrec.likelihood.unknowns import Distributions, Sharing, respelled, row_for
from jaxrec.models.validation import as_family
from jaxrec.numerics.arrays import is_concrete


def as_names(shared: Any) -> tuple[str, ...]:
    """The names that a user's `shared` holds."""
    names = () if shared is None else [shared] if isinstance(shared, str) else shared
    if not isinstance(names, list | tuple | set | frozenset) or not all(isinstance(name, str) for name in names):
        raise DataError(f"shared is a parameter's name, such as 'shape', or a list of them; got {shared!r}.")
    return tuple(names)


def shared_by_each(choices: Sequence[Any], shared: Any) -> Callable[[Any], list[str] | None]:
    """For a comparison, the function that gives a family, or a pair, those of the `shared` names that it has."""

    def own(choice: Any) -> list[str]:
        families = tuple(choice) if isinstance(choice, tuple | list) else (choice,)
        return [
            name for name in names if all(own_name(one, name) in Traits(one).accepted_parameters() for one in families)
        ]

    names = as_names(shared)
    if unused := set(names).difference(*map(own, choices)):
        raise DataError(f"None of these families has a parameter {min(unused)!r} to share.", "Correct its name.")
    return lambda choice: own(choice) or None


def read_sharing(family: Family | Sequence[Family], shared: Any) -> tuple[Distributions, Sharing]:
    is_one = not isinstance(family, tuple | list)
    families = tuple(map(as_family, family if isinstance(family, tuple | list) else (family, family)))
    if len(families) != 2:
        raise DataError(f"family is one family, or a pair (the strength's, the stress's); got {len(families)}.")
    if shared is None and not is_one:
        return families, Sharing()
    names = [respelled(families, name) for name in as_names(shared)]
    is_one = is_one or (is_concrete(families) and bool(eqx.tree_equal(*families)))
    for name in names:
        families = tuple(Traits(one).spelled_with(name) for one in families)
    for name in names:
        _check_shareable(families, name, is_one)
    if not is_one:
        return families, Sharing(frozenset(names))
    one = families[0]
    if not Traits(one).unknown_names:
        cause = f"With every parameter of {one!r} known, strength and stress have one distribution, and R is 1/2."
        raise DataError(cause, "leave one unknown", Action.TWO_FAMILIES())
    if set(Traits(one).unknown_names) <= set(names):
        cause = f"With every unknown of {one!r} shared, strength and stress have one distribution, and R is 1/2."
        raise DataError(cause, "share less", Action.IN_PYTHON("pool both data sets in one Lifetime"))
    own = [name for name in Traits(one).unknown_names if name not in names]
    known = (name for name in Traits(one).declared_parameters() if _is_known(one, name))
    return families, Sharing(frozenset([*names, *known]), own == [Traits(one).leading_name])


def _is_known(family: Family, name: str) -> bool:
    return name in Traits(family).declared_parameters() and getattr(*Traits(family).part_for(name)) is not None


def _check_shareable(families: Distributions, name: str, is_one: bool) -> None:
    for family in families:
        is_known = _is_known(family, name)
        if name not in Traits(family).unknown_names and not (is_one and is_known):
            cause = f"The populations cannot share {name!r}: {family!r} does not estimate it."
            raise DataError(cause, f"It estimates: {', '.join(Traits(family).unknown_names) or 'nothing'}.")
    if is_one:
        return
    if any(name in Traits(family).support_motion.endpoints for family in families):
        cause = f"Two different families cannot share {name}, which moves the end of a support."
        raise DataError(cause, "use one family for both", Action.GIVE_VALUE(name))
    rows = (row_for((family,), Sharing(), 0, name) for family in families)
    kinds = {(one.declared.range, one.is_logged) for one in rows}
    if len(kinds) > 1:
        raise DataError(f"The two families cannot share {name}, which has a different range or meaning in each.")
