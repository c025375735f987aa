"""From --cause and --without to a family for each cause, and to the causes that are removed."""

from argparse import Namespace
from collections.abc import Sequence

from jaxrec.cli import families
from jaxrec.cli.inputs import Populations
from jaxrec.errors import DataError, quoted_list, shown
from jaxrec.families.competing import Competing
from jaxrec.files.cells import label_key, matching


def names_in(populations: Populations) -> Sequence[str]:
    """The causes that the data name."""
    if not ((causes := populations["lifetime"].data.weights().causes) and causes.labels):
        raise DataError("The column of --cause names the cause of no failure.", "Leave --cause out.")
    return causes.labels


def _meant(name: str, names: Sequence[str], flag: str) -> str:
    if len(found := matching(name.strip(), names)) != 1:
        raise DataError(f"{flag} names the cause {shown(name)}, but the failures are from {quoted_list(names)}.")
    return next(one for one in names if label_key(one) == found[0])


def read_family(given: Namespace, names: Sequence[str]) -> Competing:
    """Each cause has the --family, --known and --free that are for all, unless it has its own."""
    kinds: dict[str | None, str] = {}
    for text in given.family:
        name, is_own, kind = text.rpartition("=")
        if kinds.setdefault(_meant(name, names, "--family") if is_own else None, kind) != kind or "," in kind:
            raise DataError("Each cause takes one --family.", "Repeat it for each, as in --family wear=weibull.")
    if missing := [name for name in names if name not in kinds and None not in kinds]:
        raise DataError(f"The cause {shown(missing[0])} has no family.", f"Add --family {missing[0]}=NAME.")

    def own(texts: list[str], name: str, flag: str) -> list[str]:
        split = [(*text.partition("=")[0].rpartition(".")[::2], "".join(text.partition("=")[1:])) for text in texts]
        return [
            parameter + value for cause, parameter, value in split if not cause or _meant(cause, names, flag) == name
        ]

    def family_of(name: str) -> families.Choice:
        settings = {"known": own(given.known, name, "--known"), "free": own(given.free, name, "--free")}
        return families.read_family(Namespace(**vars(given) | settings | {"family": [kinds.get(name) or kinds[None]]}))

    return Competing({name: family_of(name) for name in names})  # type: ignore[misc]


def removed(given: Namespace, populations: Populations) -> tuple[str, ...]:
    return tuple(sorted({_meant(name, names_in(populations), "--without") for name in given.without}))
