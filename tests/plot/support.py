"""Reading a plot back."""

import pandas as pd

import jaxrec as rec

NOT_MATH = r"_cost $\unknown{$"


def two_exponentials(strength, stress):
    data = {"strength": rec.UpperRecords(strength), "stress": rec.UpperRecords(stress)}
    return rec.StressStrength(**data, family=rec.Exponential()).fit()


def outline(shading):
    """The x of a filled region, with its lower and its upper edge."""
    edges = pd.DataFrame(shading.get_paths()[0].vertices).groupby(0)[1]
    return edges.min().index.to_numpy(), edges.min().to_numpy(), edges.max().to_numpy()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
