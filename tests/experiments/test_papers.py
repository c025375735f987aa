"""A slice of the papers' tables against the separate recomputation, and the command from end to end."""

import importlib
import re

import pandas as pd
import pytest

from experiments.__main__ import PAPERS, main
from experiments.recomputation import distances, recompute
from experiments.simulation import TOLERANCE, compared, published


def assert_matches_numpy(paper, cells):
    both = recompute(paper).merge(cells[["cell", "value", "mc_se"]], on="cell")
    assert len(both) >= 20 and (distances(both, both.value, both.mc_se) <= TOLERANCE).mean() >= 0.99


def test_every_cell_is_kept_once():
    assert sorted(pd.concat(map(published, PAPERS)).cell) == list(range(1, 2911))


@pytest.mark.parametrize("paper", PAPERS)
def test_every_cell_has_a_scenario_a_method_and_a_caption(paper):
    module = importlib.import_module(f"experiments.{paper}")
    simulations = {table: one for one in module.simulations() for table in one.tables}
    for table, cells in published(paper).groupby("table"):
        simulation = simulations[table]
        names = {f"{cell.setting}; {cell.n}, {cell.m}" for cell in cells.itertuples()}
        assert names <= {scenario.name for scenario in simulation.scenarios}
        assert all(method.startswith(tuple(simulation.methods)) for method in cells.method)
        assert table in module.TABLES


@pytest.mark.parametrize(
    ("paper", "position", "sizes"),
    [
        ("tarvirdizade2017", 0, ""),
        ("juvairiyya2019", 2, "; 3, 5"),
        ("power2018", 1, "; 11, 10"),
        ("algashgari2014", 1, ""),
    ],
)
@pytest.mark.slow
@pytest.mark.exhaustive
def test_tables_match_the_recomputation(paper, position, sizes):
    simulation = importlib.import_module(f"experiments.{paper}").simulations()[position]
    scenarios = [scenario for scenario in simulation.scenarios if scenario.name.endswith(sizes)]
    results = simulation._replace(scenarios=scenarios).run(seed=0, replications=500)
    cells = compared(paper, simulation.tables, results, partial=bool(sizes))
    assert cells.target.sum() >= 20 and cells.agrees[cells.target].mean() >= 0.99
    assert_matches_numpy(paper, cells)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_command_writes_cells_tables_and_figures(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    main(["chaturvedi2019", "--out", str(tmp_path)])
    cells = pd.read_csv(tmp_path / "cells.csv")
    assert list(cells) == ["cell", "value", "mc_se"]
    assert list(cells.cell) == list(range(1369, 1549))
    reference = published("chaturvedi2019")
    errors = (cells.mc_se**2 + reference.recomputed_se**2) ** 0.5
    assert ((cells.value - reference.recomputed).abs() <= 4.5 * errors).mean() >= 0.99
    assert_matches_numpy("chaturvedi2019", cells)
    page = (tmp_path / "chaturvedi2019" / "report.md").read_text(encoding="utf-8")
    assert re.search(r"UMVUE +\| 0\.01101 +\| 0\.01101", page) and "### Table 4" in page
    assert re.search(r"R\(500\), asymptotic +\| +\| \(0\.163\d*, 0\.81[78]\d*\)", page)
    figures = re.findall(r"\((\w+\.png)\)", page)
    assert figures and all((tmp_path / "chaturvedi2019" / name).exists() for name in figures)
    assert "match the print" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", [["nobody"], ["all", "--replications", "0"], ["all", "--seed", "-1"]])
def test_bad_arguments_are_refused(arguments, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        main([*arguments, "--out", str(tmp_path)])
