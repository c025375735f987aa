"""The real data of the source papers. Each function returns whole series, in their published order.

>>> steel = rec.datasets.steel()
>>> rec.LowerRecords.from_series(steel["stress_level_38"])
<3 lower records: 100, 90, 59>
"""

from importlib.resources import as_file, files

import numpy as np

from jaxrec.files import read_columns

__all__ = ["insulating_fluid", "lawless_lifetimes", "steel"]


def _read(name: str, *columns: str) -> dict[str, np.ndarray]:
    with as_file(files(__name__) / f"{name}.csv") as path:
        return {header: column.values for header, column in read_columns(path, columns).items()}


def steel() -> dict[str, np.ndarray]:
    """Lifetimes of steel specimens: 20 at each of the stress levels 38 and 37, and the first 10 at 38.5.

    The keys are "stress_level_38", "stress_level_37" and "stress_level_38.5". From Crowder (2000), Tests for
    a family of survival models based on extremes, as listed by Juvairiyya (2019, appendices A.2 and B.3).

    >>> len(rec.datasets.steel()["stress_level_37"])
    20
    """
    return _read("steel", "stress_level_38", "stress_level_37", "stress_level_38.5")


def lawless_lifetimes() -> np.ndarray:
    """20 lifetimes from Lawless (2003, p. 574): data set I of Chaturvedi and Malhotra (2019).

    >>> rec.UpperRecords.from_series(rec.datasets.lawless_lifetimes())
    <6 upper records: 184, 241, 273, 1842, 1867, 2978>
    """
    return _read("lawless", "lifetime")["lifetime"]


def insulating_fluid() -> np.ndarray:
    """19 minutes to breakdown of an insulating fluid at 34 kV, from Lawless (1982, p. 185).

    It is data set II of Chaturvedi and Malhotra (2019).

    >>> len(rec.datasets.insulating_fluid())
    19
    """
    return _read("lawless", "breakdown_minutes")["breakdown_minutes"]
