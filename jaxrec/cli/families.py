"""From the command's options to families."""

import re
from argparse import Namespace
from typing import Any

from jaxrec.cli import depends, laws, sides
from jaxrec.cli.arguments import USUAL_FAMILIES
from jaxrec.cli.depends import LEADING
from jaxrec.cli.names import FAMILIES, look_up
from jaxrec.errors import DataError, shown
from jaxrec.families.base import Family
from jaxrec.families.defective import Defective
from jaxrec.families.dependence import KINDS
from jaxrec.families.mixture import LABELS, Mixture
from jaxrec.families.relation import Formula
from jaxrec.families.traits import Traits
from jaxrec.families.words import synonyms_of
from jaxrec.models.ranking import Choice

Settings = dict[str, Any]
_DEFECTIVE = re.compile(r"\s*defective[-_\s]*(.*)", re.IGNORECASE)


def _kinds(name: str) -> list[Any]:
    """The family class with this name, or the two classes in weibull+weibull or in defective-weibull."""
    if defective := _DEFECTIVE.fullmatch(name):
        if not defective[1] or "+" in name:
            raise DataError(f"--family {shown(name)} needs one family after it.", "Write it as in defective-weibull.")
        return [Defective, look_up(defective[1], FAMILIES, "--family")]
    if name.count("+") > 1:
        raise DataError(f"A mixture has two components; got {shown(name)}.", "Write it as in weibull+weibull.")
    return [look_up(part, FAMILIES, "--family") for part in name.split("+")]


def _parameters(kinds: list[Any], synonyms: bool = True) -> set[str]:
    """The names by which the parameters of a family, or of a mixture of two, may be set."""
    if len(kinds) == 1:
        return {*Traits(kinds[0]).accepted_parameters(), *(synonyms_of(kinds[0]) if synonyms else ())}
    if kinds[0] is Defective:
        return {"share", *_parameters(kinds[1:], synonyms)}
    pairs = zip(LABELS, kinds, strict=True)
    return {"weight", *(f"{label}.{name}" for label, kind in pairs for name in _parameters([kind], synonyms))}


def _built(kinds: list[Any], settings: Settings) -> Family:
    if len(kinds) == 1:
        family: Family = kinds[0](**_with_leading(kinds[0], settings))
        return family
    if kinds[0] is Defective:
        rest = {name: one for name, one in settings.items() if name != "share"}
        return Defective(_built(kinds[1:], rest), share=settings.get("share"))
    if any(isinstance(one, Formula) for one in settings.values()):
        raise DataError("No parameter of a mixture can follow a formula.", "Leave out --depends, or use one family.")
    if unknown := settings.keys() - _parameters(kinds):
        names = ", ".join(sorted(_parameters(kinds, synonyms=False)))
        raise DataError(f"This mixture has no parameter {shown(min(unknown))}.", f"Its parameters are: {names}.")
    own = [
        {name.partition(".")[2]: one for name, one in settings.items() if name.startswith(label)} for label in LABELS
    ]
    return Mixture(kinds[0](**own[0]), kinds[1](**own[1]), weight=settings.get("weight"))


def _with_leading(kind: Any, settings: Settings) -> Settings:
    """The settings, with a formula that names no parameter given to the one that moves the whole law."""
    if LEADING not in settings:
        return settings
    if (name := Traits(Traits(kind()).spelled_with("scale")).leading_name) in settings:
        raise DataError(f"--depends with no name is for {name}, which is already set.", "Set it once.")
    return {name if own == LEADING else own: one for own, one in settings.items()}


def _known(texts: list[str]) -> list[tuple[str, Any]]:
    entries = []
    for text in texts:
        name, found, value = text.partition("=")
        if not found:
            raise DataError(f"--known takes NAME=VALUE, such as shape=2; got {shown(text)}.")
        entries.append((name.strip().lower(), laws.setting(value, f"--known {name}")))
    return entries


def named(name: str, known: list[str]) -> Family:
    """The family with this name, and with the parameters of these --known."""
    if len(settings := dict(_known(known))) < len(known):
        raise DataError("A parameter is set twice by --known.", "Set it once.")
    return _built(_kinds(name), settings)


def _settings(given: Namespace) -> dict[str | None, Settings]:
    """The parameters set by --known, --free and --depends, by side. Those for both sides are under None."""
    known = [text for text in given.known if not depends.is_coefficient(given, text)]
    entries = [(name, None) for name in given.free] + _known(known)
    settings: dict[str | None, Settings] = {None: {}}
    every = {name for kind in FAMILIES.values() for name in _parameters([Defective, kind]) | _parameters([kind, kind])}
    placed = [(*sides.split(name.strip().lower(), "."), setting) for name, setting in entries]
    for side, parameter, setting in (*placed, *depends.formulas(given)):
        if parameter not in every and not (parameter == LEADING and isinstance(setting, Formula)):
            cause = f"There is no parameter {shown(parameter)}."
            raise DataError(cause, "Give --known, --free or --depends one such as rate, shape, scale or loc.")
        if parameter in settings.setdefault(side, {}):
            if parameter == LEADING:
                raise DataError("--depends is given twice for one parameter.", "Join the terms with +.")
            raise DataError(f"{shown(parameter)} is set twice by --known, --free or --depends.", "Set it once.")
        settings[side][parameter] = setting
    return settings


def read_family(given: Namespace) -> Choice:
    names, settings = sides.by_side(given, "family", required=True), _settings(given)
    if any("," in name for name in names.values()):
        raise DataError("jaxrec fit takes one family.", "To rank several, use jaxrec compare.")
    own = [side for side in settings if side is not None]
    if stray := [side for side in own if side not in names]:
        raise DataError(f"There are no {stray[0]} data here.", f"Leave out '{stray[0]}'.")
    is_pair = len(names) == 2 and (own or any(sides.split(text, "=")[0] for text in given.family))
    families = [_built(_kinds(name), settings[None] | settings.get(side, {})) for side, name in names.items()]
    return tuple(families) if is_pair else families[0]


def read_candidates(given: Namespace) -> list[Family]:
    """The families to rank. A setting goes to those that have its parameter."""
    # The tail beyond a long return period is what the GEV's shape is for.
    needs_gev = any(one.name == "return_level" for one in given.questions) or given.threshold
    usual = [*USUAL_FAMILIES, "gev"] if needs_gev else [*USUAL_FAMILIES]
    names = [name for text in given.family or usual for name in text.split(",")]
    settings = _settings(given)
    if len(settings) > 1 or any(sides.split(name, "=")[0] for name in names):
        raise DataError("jaxrec compare fits each family to both sides.", "Leave out the side, or use jaxrec fit.")
    choices, common = list(map(list, dict.fromkeys(tuple(_kinds(name)) for name in names))), settings[None]
    if unused := common.keys() - {LEADING} - {name for kinds in choices for name in _parameters(kinds)}:
        raise DataError(f"None of these families has a parameter {shown(min(unused))}.", "Correct its name.")
    # The lognormal's own sigma is not also the normal's scale.
    own = {name for kinds in choices for name in _parameters(kinds, synonyms=False)}
    names_in = [{LEADING, *_parameters(kinds, synonyms=False), *_parameters(kinds) - own} for kinds in choices]
    return [
        _built(kinds, {name: common[name] for name in common.keys() & taken})
        for kinds, taken in zip(choices, names_in, strict=True)
    ]


def read_copulas(given: Namespace) -> list[str | None] | None:
    """The copulas that --paired names, with None for independence."""
    if given.paired is None:
        return None
    if len(sides.columns(given)) < 2 or given.group is not None:
        raise DataError("--paired needs a column of strengths and a column of stresses, with a row for each unit.")
    known: dict[str, str | None] = {name: name for name in KINDS} | ({"none": None} if given.command != "fit" else {})
    names = [look_up(name, known, "--paired") for name in given.paired.split(",")]
    if len(names) > 1 and given.command == "fit":
        raise DataError("jaxrec fit takes one copula.", "To rank several, use jaxrec compare.")
    return list(dict.fromkeys(names))


def read_shared(given: Namespace) -> list[str] | None:
    if given.shared is None:
        return None
    if len(sides.columns(given)) < 2:
        raise DataError("--shared is for two sides that both have data.", "Leave it out.")
    names = [name.strip().lower() for text in given.shared for name in text.split(",")]
    return [] if names == ["none"] else names
