"""Converting `family=` and `shared=` to the two populations' families and the parameters that they share."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx

from jaxrec.errors import Action, DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.unknowns import Distributions, Sharing, Unknown, respelled
from jaxrec.models.validation import as_family
from jaxrec.numerics.arrays import is_concrete


def read_sharing(family: Family | Sequence[Family], shared: Any) -> tuple[Distributions, Sharing]:
    is_one = not isinstance(family, tuple | list)
    families = tuple(map(as_family, family if isinstance(family, tuple | list) else (family, family)))
    if len(families) != 2:
        raise DataError(f"family is one family, or a pair (the strength's, the stress's); got {len(families)}.")
    if shared is None:
        return families, _all_but_leading(families[0]) if is_one else Sharing()
    names = [shared] if isinstance(shared, str) else shared
    if not isinstance(names, list | tuple | set | frozenset) or not all(isinstance(name, str) for name in names):
        raise DataError(f"shared is a list of parameters' names, such as ['shape'], or [] for none; got {shared!r}.")
    names = [respelled(families, name) for name in names]
    is_one = is_one or (is_concrete(families) and bool(eqx.tree_equal(*families)))
    for name in names:
        families = tuple(one.spelled_with(name) for one in families)
    for name in names:
        _check_shareable(families, name, is_one)
    if not is_one:
        return families, Sharing(frozenset(names))
    one = families[0]
    if set(one.unknown_names) <= set(names):
        cause = f"With every unknown of {one!r} shared, strength and stress have one distribution, and R is 1/2."
        raise DataError(cause, "share less", Action.IN_PYTHON("pool both data sets in one Lifetime"))
    own = [name for name in one.unknown_names if name not in names]
    known = (name for name in one.declared_parameters() if _is_known(one, name))
    return families, Sharing(frozenset([*names, *known]), own == [one.leading_name])


def _is_known(family: Family, name: str) -> bool:
    return name in family.declared_parameters() and getattr(*family.part_for(name)) is not None


def _all_but_leading(family: Family) -> Sharing:
    leading, declared = family.leading_name, list(family.declared_parameters())
    if not leading:
        cause = f"No one parameter of {type(family).__name__} tells two populations apart."
        raise DataError(cause, Action.TWO_FAMILIES(), Action.OPTION("say what they have in common with", "shared"))
    if leading not in family.unknown_names:
        cause = f"With one family the two populations differ in {leading}, but {family!r} fixes it."
        raise DataError(cause, "leave it unknown", Action.TWO_FAMILIES())
    # Another spelling stands for the first parameter.
    return Sharing(frozenset(declared) - {leading if leading in declared else declared[0]}, True)


def _check_shareable(families: Distributions, name: str, is_one: bool) -> None:
    for family in families:
        is_known = _is_known(family, name)
        if name not in family.unknown_names and not (is_one and is_known):
            cause = f"The populations cannot share {name!r}: {family!r} does not estimate it."
            raise DataError(cause, f"It estimates: {', '.join(family.unknown_names) or 'nothing'}.")
    if is_one:
        return
    if any(name in family.support_motion.endpoints for family in families):
        cause = f"Two different families cannot share {name}, which moves the end of a support."
        raise DataError(cause, "use one family for both", Action.GIVE_VALUE(name))
    unknown = Unknown(name, name, (0,))
    kinds = {(family.accepted_parameters()[name].range, unknown.is_logged_in((family,))) for family in families}
    if len(kinds) > 1:
        raise DataError(f"The two families cannot share {name}, which has a different range or meaning in each.")
