"""The paper's section 5 beside a `cases.paper_study`, as tables. Published values are from its text."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.cma import cma
from wec_kit.optimisers.ga import ga
from wec_kit.optimisers.gso import gso
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.optimisers.search import BudgetSpent, Search
from wec_kit.optimisers.study import best_run
from wec_kit.support.checks import Array
from wec_kit.support.progress import progress_bar

THREE = ["CMA (8)", "GA", "GSO"]
_POPULATION = 40  # The paper's, for the GA, GSO and the larger CMA.
_BEST = {"CMA (8)": "3.22 MW, q 0.93", "GA": "1.01 REF", "GSO": "1.00 REF", "REF": "3.21 MW, q 0.90"}
_NEAREST = {"CMA (8)": "2.67 MW, q 0.97", "GA": "3.07 MW, q 0.89", "GSO": "3.13 MW, q 0.88"}


def claims(study: xr.Dataset) -> pd.DataFrame:
    """Each claim, our figure, and whether that falls in a range fixed by the paper's wording.

    "About" allows 10 points of percentage, twice the sampling error of 100 runs.
    """
    ratio, effort = study.power / study.reference_power, study.evaluations
    optima = study.sel(algorithm=THREE).where(study.feasible)
    stagnated = study.stop_reason.str.startswith("stagnation")
    percent = {
        "runs over 0.8 REF [%]": ratio > 0.8,
        "runs over 0.7 REF [%]": ratio > 0.7,
        "runs under 400 evaluations [%]": effort < 400,
        "runs of 400 to 800 evaluations [%]": (effort >= 400) & (effort <= 800),
        "runs stopped by stagnation [%]": stagnated,
    }
    ours = {name: 100 * share.mean("seed") for name, share in percent.items()} | {
        "best run / REF": ratio.max("seed")
    }
    by_method: list[tuple] = [
        ("best run / REF", "CMA (8)", "1.00", 0.98, 1.02),
        ("best run / REF", "GA", "1.01", 0.99, 1.03),
        ("best run / REF", "GSO", "1.00", 0.98, 1.02),
        ("runs over 0.8 REF [%]", "CMA (8)", "about 40", 30, 50),
        ("runs over 0.8 REF [%]", "CMA (40)", "over 65", 65, 100),
        *(("runs over 0.8 REF [%]", method, "over 50", 50, 100) for method in THREE[1:]),
        ("runs over 0.7 REF [%]", "CMA (8)", "about 85", 75, 95),
        *(("runs over 0.7 REF [%]", method, "99 or 100", 95, 100) for method in THREE[1:]),
        ("runs under 400 evaluations [%]", "CMA (8)", "about 70", 60, 80),
        ("runs of 400 to 800 evaluations [%]", "CMA (40)", "about 75", 65, 85),
        *(("runs of 400 to 800 evaluations [%]", method, "about 85", 75, 95) for method in THREE[1:]),
        ("runs stopped by stagnation [%]", "CMA (40)", "most", 50, 100),
    ]
    rows: list[tuple] = [
        (f"{method}: {name}", float(ours[name].sel(algorithm=method)), *rest)
        for name, method, *rest in by_method
    ]
    near_diagonal = np.abs(np.degrees(optima.alpha) % 90 - 45) < 15
    rows += [
        ("Optima: mean q", float(optima.q.mean()), "0.92", 0.91, 0.93),
        ("Optima: standard deviation of q", float(optima.q.std()), "0.02", 0.01, 0.03),
        ("Optima: correlation of a and b", float(xr.corr(optima.a, optima.b)), "negative", -1, 0),
        (
            "Optima: a and b under 200 m [%]",
            100 * float(((optima.a < 200) & (optima.b < 200)).mean()),
            "most",
            50,
            100,
        ),
        ("Optima: rows within 15° of a diagonal [%]", 100 * float(near_diagonal.mean()), "most", 50, 100),
    ]
    table = [
        (name, said, f"{value:.3g}", "agrees" if low <= value <= high else "differs")
        for name, value, said, low, high in rows
    ]
    return pd.DataFrame(table, columns=["claim", "paper", "here", "verdict"]).set_index("claim")


def best_lattices(study: xr.Dataset) -> dict[str, Lattice]:
    """The best lattice of each of the paper's three methods that met one, and REF."""
    runs = {
        name: best_run(study.sel(algorithm=name))
        for name in THREE
        if study.feasible.sel(algorithm=name).any()
    }
    found = {name: [run[each].item() for each in PARAMETERS] for name, run in runs.items()}
    found["REF"] = [study[f"reference_{each}"].item() for each in PARAMETERS]
    return {name: Lattice(*parameters) for name, parameters in found.items()}


def table_2(lattices: dict[str, Lattice], problem: Problem) -> pd.DataFrame:
    """Each lattice at the problem's frequencies and at converged ones, beside what the paper's text gives."""
    rows, converged = {}, problem.farm.replace(frequencies="converged")
    for name, lattice in lattices.items():
        xy = lattice.fill(problem.area)
        (power, q), (true_power, true_q) = problem.farm.power_and_q(xy), converged.power_and_q(xy)
        angles = {"α [°]": np.degrees(lattice.alpha), "δ [°]": np.degrees(lattice.delta)}
        rows[name] = {
            "a [m]": lattice.a,
            "b [m]": lattice.b,
            **angles,
            "N": len(xy),
            "P [MW]": power / 1e6,
            "q": q,
        }
        rows[name] |= {
            "paper": _BEST.get(name, ""),
            "converged P [MW]": true_power / 1e6,
            "converged q": true_q,
        }
    return pd.DataFrame.from_dict(rows, orient="index").round(3)


def nearest_grid_points(
    lattices: dict[str, Lattice], problem: Problem, grid: tuple[int, ...]
) -> pd.DataFrame:
    """What is left of each run's best lattice once it is rounded to REF's grid."""
    rows, steps = {}, np.array(grid) - 1
    for name in [name for name in _NEAREST if name in lattices]:
        z = (lattices[name].parameters - problem.bounds[0]) / np.ptp(problem.bounds, axis=0)
        xy = problem.lattice(np.round(z * steps) / steps).fill(problem.area)
        power, q = problem.farm.power_and_q(xy)
        rows[name] = {"N": len(xy), "P [MW]": power / 1e6, "q": q, "paper": _NEAREST[name]}
    return pd.DataFrame.from_dict(rows, orient="index").round(3)


class _OnPlane(Search):
    """A search whose lattices all have the angles of `held`. It keeps each generation's steps (a, b) [m]."""

    def __init__(self, problem: Problem, held: Lattice, seed: int, budget: int) -> None:
        super().__init__(problem, seed, budget)
        low, high = problem.bounds[:, 2:]
        self._angles = (held.parameters[2:] - low) / (high - low)
        self.steps: list[Array] = []

    def fitness(self, points: ArrayLike) -> Any:
        on_plane = np.array(points)
        on_plane[:, 2:] = self._angles
        scores = super().fitness(on_plane)
        self.steps.append(self.problem.parameters(on_plane)[:, :2])
        return scores

    def stagnated(self, best_by_generation: list[float], population: int) -> bool:
        return False  # So that every method has the same number of generations to show.


def generations(problem: Problem, held: Lattice, count: int = 10, seed: int = 0) -> dict[str, Array]:
    """The first `count` generations of each method, for `views.populations`.

    Every member is scored with the angles of the lattice `held`, so that one map shows all that it meets.
    """
    members = {}
    for name, method in progress_bar({"CMA (40)": cma, "GA": ga, "GSO": gso}.items(), "Methods"):
        search = _OnPlane(problem, held, seed, budget=count * _POPULATION)
        with suppress(BudgetSpent):
            method(search, population=_POPULATION)
        members[name] = np.array(search.steps)
    return members
