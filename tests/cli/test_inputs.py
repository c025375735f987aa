import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import jaxrec as rec
from jaxrec.cli import arguments, families, inputs
from jaxrec.errors import collecting
from tests.cli.support import SAMPLES

ONE = "wide.csv --lifetime a --data sample --family weibull"
LOADED = "wide.csv --strength a --data sample --family weibull --known-stress"


def designed(line):
    given = arguments.parse(shlex.split(line))
    return families.read_family(given), {side: one.data for side, one in inputs.read_populations(given, []).items()}


@pytest.mark.parametrize(
    "layout",
    [
        "wide.csv --data sample --censored strength=out --counts strength=n",
        "long.csv --group side --data sample --censored out --counts n",
        "long.csv --group side --value x --data strength=sample --data stress=upper-records "
        "--censored strength=out --counts strength=n",
    ],
)
def test_censoring_and_counts_reach_their_side(run, layout):
    _, data = designed(f"fit {layout} --strength a --stress b --family weibull")
    strength, stress = data["strength"], data["stress"]
    np.testing.assert_array_equal(
        [strength.values, strength.censored, strength.counts], [[2, 6, 9], [0, 0, 1], [1, 2, 5]]
    )
    assert stress.values.tolist() == [1, 2, 4] and len(stress) == 3 and getattr(stress, "censored", None) is None


def test_each_side_may_have_its_own_scheme_family_and_parameters(run):
    pair, data = designed(
        f"fit {SAMPLES} --data stress=upper-records --times stress=t --length stress=9 "
        "--family weibull --family stress=chen --known shape=2 --known stress.shape=3 --free stress.scale"
    )
    assert repr(pair) == "(Weibull(shape=2), Chen(shape=3, scale=None))"
    assert isinstance(data["strength"], rec.Sample)
    assert (data["stress"].times.tolist(), data["stress"].length) == ([1, 3, 7], 9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: command"),
        (f"fit {SAMPLES}", "required: --family"),
        (f"fit {SAMPLES} --fam weibull", "required: --family"),
        (f"fit {SAMPLES} --family wiebull", "Did you mean weibull?"),
        (f"fit {SAMPLES} --family weibull,normal", "use jaxrec compare"),
        (f"fit {SAMPLES} --family weibull --family normal", "given twice"),
        (f"fit {SAMPLES} --family stress=weibull", "Add --family strength=NAME"),
        (f"fit {SAMPLES} --family weibull --level 95", "between 0 and 1"),
        (f"fit {SAMPLES} --family weibull --level nan", "between 0 and 1"),
        (f"fit {SAMPLES} --family weibull --known shape", "NAME=VALUE"),
        (f"fit {SAMPLES} --family weibull --known shape=two", "must be a number"),
        (f"fit {SAMPLES} --family weibull --known shape=-1", "estimate it with --free"),
        (f"fit {SAMPLES} --family weibull --known mu=1", "Weibull has no parameter 'mu'"),
        (f"fit {SAMPLES} --family weibull --known self=1", "no parameter 'self'"),
        (f"fit {SAMPLES} --family weibull --known shape=1 --free shape", "set twice"),
        (f"fit {SAMPLES} --family weibull --known rate=1 --shared shape", "is 1/2"),
        (f"fit {SAMPLES} --family weibull --censored out", "--censored strength=COLUMN"),
        (f"fit {SAMPLES} --family weibull --data stress=upper-records --counts n", "suits only the strength"),
        (f"fit {SAMPLES} --family weibull --times stress=t", "--times is for records"),
        (f"fit {SAMPLES} --family weibull --length 9", "Give --times"),
        (f"fit {SAMPLES} --family weibull --extract", "--extract finds records"),
        (f"fit {SAMPLES} --family weibull --lifetime a", "--lifetime alone"),
        (f"fit {SAMPLES} --family weibull --stress A", "Give each its own data"),
        (f"fit {SAMPLES} --family weibull --plot wide.csv", ".png, .pdf or .svg"),
        (f"fit {SAMPLES} --family weibull --plot absent/fit.png", "does not exist"),
        (f"fit {SAMPLES} --family weibull --sheet one", "Leave out --sheet."),
        (f"fit {SAMPLES} --family weibull --encoding none", "such as --encoding cp1252."),
        (f"fit {SAMPLES} --family weibull 'stray\nword'", "stray word"),
        (f"compare {SAMPLES} --family normal --known shape=2", "None of these families"),
        (f"compare {SAMPLES} --family stress=normal", "Leave out the side"),
        ("fit absent.csv --lifetime a --data sample --family weibull", "absent.csv does not exist"),
        ("fit wide.csv --lifetime a --data stress=sample --family weibull", "no stress with --lifetime"),
        ("fit wide.csv --lifetime a --data records --family weibull", "lower-records, peaks, sample, upper-records"),
        ("fit wide.csv --lifetime a --data lower-records --family weibull", "use --data upper-records"),
        ("fit wide.csv --lifetime z --data sample --family weibull", "name its column with --group."),
        ("fit faulty.csv --lifetime a --data sample --family weibull", "Give --decimal . to read it as 1234"),
        ("fit faulty.csv --lifetime text --data upper-records --family weibull", "among the records has no value"),
        (f"fit {SAMPLES} --family weibull --quantile 0.1", "for one population"),
        (f"fit {SAMPLES} --family weibull --known-stress 3", "both give the stress"),
        (f"fit {SAMPLES} --family weibull --shared size", "cannot share 'size'"),
        (f"fit {ONE} --quantile 10", "0.1 for the B10 life"),
        (f"fit {ONE} --return-period 1", "over 1"),
        (f"fit {ONE} --survival nan", "a finite number"),
        (f"fit {ONE} --side left", "invalid choice"),
        (f"fit {ONE} --method profil", "Did you mean profile?"),
        (f"fit {ONE} --method hpd", "--bayes"),
        (f"fit {ONE} --bayes --method wald", "equal-tailed or hpd"),
        (f"fit {ONE} --shared shape", "two sides"),
        (f"fit {ONE} --known-stress 3", "--lifetime alone"),
        (f"fit {ONE} --keep-times", "goes with --extract"),
        (f"fit {ONE} --k 2", "--k is for records"),
        (f"fit {ONE} --censored out --failed out", "Leave out --censored, or leave out --failed"),
        (f"fit {ONE} --removed n --censored out", "does not go with --censored"),
        (f"fit {ONE} --prior 'gamma(2, 1)'", "NAME=DISTRIBUTION"),
        (f"fit {ONE} --prior 'shape=gamma(2)'", "gamma(concentration, rate)"),
        (f"fit {ONE} --prior 'shape=gamma(-2, 1)'", "outside its range"),
        (f"fit {ONE} --prior 'shape=uniform(3, 1)'", "outside its range"),
        (f"fit {ONE} --prior 'size=gamma(2, 1)'", "no such unknown"),
        (f"fit {ONE} --known 'shape=within(1, 2)'", "between(1, 4)"),
        (f"fit {LOADED} 'normal(12, 2)'", "the name of each parameter"),
        (f"fit {LOADED} 'normal(loc=12)'", "lacks scale"),
        (f"fit {LOADED} 'normal(loc=12,000, scale=2)'", "no commas inside a number"),
        (f"fit {LOADED} 'normal(loc=12, variance=4)'", "no parameter 'variance'"),
        (f"fit {LOADED} 'normal(loc=2*6, scale=2)'", "must be a number"),
        (f"fit {LOADED} 'print(open(1))'", "cannot read"),
        (f"fit {LOADED} 1e999", "inf"),
        ("fit faulty.csv --lifetime negative --data sample --family weibull", "outside the support"),
        ("fit faulty.csv --lifetime zigzag --data upper-records --family weibull", "with --data sample"),
        ("fit faulty.csv --lifetime tie --data upper-records --family weibull", "with --extract"),
    ],
)
def test_bad_input_gives_one_line_that_names_flags(run, line, message):
    error = run(line, status=2)
    assert error.startswith("jaxrec: error: ") and error.count("\n") == 1
    assert message in error
    assert not re.search(r"rec\.|from_series|erRecords|\bSample\b|\w= \(", error)


def test_mixtures_ranges_and_the_other_schemes(run):
    family, _ = designed(f"fit {ONE}+normal --known 'first.shape=between(1, 4)' --known weight=0.2")
    assert repr(family) == "Mixture(Weibull(shape=Between(1, 4)), Normal(), weight=0.2)"
    described = {
        "--removed n": "a sample of 11, 8 withdrawn at failures: 2, 6, 9",
        "--entry b --failed out": "a sample of 3, 2 censored, 3 entered late: 2, 6, 9",
        "--lifetime b --until a": "inspections of 3 units: (1, 2], (2, 6], (4, 9]",
        "--missing -1e30 --missing 6": "a sample of 2: 2, 9",
    }
    assert {flags: designed(f"fit {ONE} {flags}")[1]["lifetime"].describe() for flags in described} == described
    _, data = designed("fit sorted.csv --lifetime b --data upper-records --extract --k 2 --family weibull")
    assert data["lifetime"].describe() == "3 upper 2-records: 1, 2, 3"


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("state Failed Suspended Failed", "--failed"),
        ("status 1 0 1", "--failed"),
        ("censored no yes no", "--censored"),
        ("units 13 19 1", "--counts"),
        ("peak_cd 2 7 5", "historic peak"),
        *((column, "") for column in ("lot A D A", "status 1 1 1", "count 1 2 3", "units MPa MPa MPa", "flag 0 1 0")),
    ],
)
def test_an_unused_column_that_changes_the_meaning_is_warned_of(run, column, message):
    Path("more.csv").write_text("".join(f"{x},{cell}\n" for x, cell in zip("x574", column.split(), strict=True)))
    with collecting(warnings := []):
        designed("fit more.csv --lifetime x --data sample --family weibull")
    assert [message in str(one) for one in warnings] == [True] * bool(message)
