"""Published cases, by name: Mercadé Ruiz et al. (2017), the CETO benchmark, and the RM3 farm's costs."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.layouts.area import Area
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.parallel import Workers, check_workers
from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.reference import best_on_grid
from wec_kit.optimisers.study import study
from wec_kit.stored import load
from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError, one_of, whole
from wec_kit.support.storage import PathLike, shipped
from wec_kit.waves.climate import Climate, WaveClimate

if TYPE_CHECKING:
    from wec_kit.costs.prices import Costs

#: The layout that the paper's best runs approach: rows along the diagonals of the 500 m square.
STAGGERED = Lattice(500 / 18**0.5, 500 / 18**0.5, np.pi / 4, np.pi / 2)
#: The frequencies [rad/s] over which the CETO benchmark sums its power.
CETO_FREQUENCIES = np.linspace(0.2, 2.0, 50)
#: The best layout of 49 in the data set [W]: as published, and as this kit finds it at those frequencies.
CETO_RECORD = {"published": 4_177_659.0, "recomputed": 4_068_000.0}
RESULTS = ("barge_meshes", "paper_study", "paper_reference", "frontier_study", "free_layout", "random_study")
EXAMPLES = ("buoy.stl", "waves.csv", "lease.geojson", "large_lease.geojson", "depths.csv")


def fit_yeu_climate() -> Climate:
    """Integrate the fitted distributions over each class. `yeu_climate` loads the stored result."""
    from scipy.stats import lognorm, weibull_min

    hs = np.arange(1, 14)[:, None] / 2
    tp = np.arange(3.0, 20.0)
    height = weibull_min(1.8519, loc=0.25, scale=2.2509)
    period = lognorm(0.2814 * np.exp(-0.1615 * hs), scale=np.exp(1.9133 + 0.1117 * hs))
    by_height = height.cdf(hs + 0.25) - height.cdf(hs - 0.25)
    by_period = period.cdf(tp + 0.5) - period.cdf(tp - 0.5)
    share = by_height * by_period
    return Climate(hs, tp, share, description="Île d'Yeu: a fit to mwave's table, not the paper's Table 1.")


@cache
def yeu_climate() -> Climate:
    """The waves at Île d'Yeu. It is a fit, since the paper's Table 1 is not available."""
    return load(shipped("data") / "yeu_climate.nc")


@cache
def yeu_barge() -> Device:
    """The paper's surging barge with its PTO, from the BEM results that ship with the kit."""
    return load(shipped("data") / "barge.nc")


@checked
def yeu_problem(
    frequencies: str | ArrayLike = "converged",
    climate: WaveClimate | PathLike | None = None,
    period: str | float | None = None,
) -> Problem:
    """The paper's case: barges in a 500 m square, at least 65 m apart, with q of at least 0.9.

    Parameters
    ----------
    frequencies
        "converged", "paper" or an array [rad/s], as for `Farm`.
    climate
        Another climate, or a file for `read_climate`. It is turned so that its main direction is +x, as in the
        paper. By default the fitted Yeu climate.
    period
        Which period that file holds, as for `read_climate`.

    Examples
    --------
    >>> problem = wk.yeu_problem("paper")
    >>> staggered = wk.cases.STAGGERED.fill(problem.area)
    >>> len(staggered), round(problem.farm.q(staggered), 3)
    (25, 0.943)
    """
    if climate and not isinstance(climate, WaveClimate):
        from wec_kit.readers.waves.climate import read_climate

        waves = read_climate(climate, period)
    elif period is not None:
        raise InputError(
            f"period={period!r} says which period a file holds, but `climate` names no file. Give one, or leave "
            "`period` out. Climate.from_period takes periods other than Tp."
        )
    else:
        waves = climate if isinstance(climate, WaveClimate) else yeu_climate()
    if waves.main_direction:
        waves = waves.rotated(-waves.main_direction)
    return Problem(Farm(yeu_barge(), waves, frequencies), Area.rectangle(500, 500), min_spacing=65, min_q=0.9)


@cache
def ceto_buoy() -> Device:
    """The submerged sphere of Neshat et al. (GECCO 2020), with a spring and a damper in each direction."""
    from wec_kit.bem.shapes import revolved_hull

    angle = np.linspace(0, np.pi, 13)
    # Corners on a sphere, which is then scaled to the true volume. revolved_hull would widen it instead.
    profile = np.column_stack([np.sin(angle).round(15) * np.sinc(1 / 12) ** 0.5, -np.cos(angle)])
    unit_volume = revolved_hull(profile - [0, 2], 24).volume
    radius = 5 * (4 / 3 * np.pi / unit_volume) ** (1 / 3)
    return Device.from_hull(
        revolved_hull(radius * profile - [0, 8], 24),
        ["surge", "sway", "heave"],
        depth=np.inf,
        mass=375_680,
        hydrostatic_stiffness=0,
        pto_damping=97_412,
        pto_stiffness=462_584,
        omega=CETO_FREQUENCIES,
        name="CETO",
    )


@checked
def ceto_problem(n_devices: int = 49, frequencies: str | ArrayLike = "converged") -> Problem:
    """The CETO benchmark off Perth: 20,000 m² for each of `n_devices`, at least 50 m apart.

    Pass the same `n_devices` to `optimise`. The benchmark itself sums over `CETO_FREQUENCIES`. Its hindcast is
    not public, so the climate is inferred: eight weights, fitted to four rows of its data set. They are not physical.
    """
    weights = np.array([[0.314917, 0.765431, 0.273451, 0.157465], [2.41367, 4.73268, 2.43429, 0.580835]])
    climate = Climate(
        weights.sum() ** 0.5,
        [[10.5], [16.5]],
        weights,
        np.radians([217.5, 232.5, 247.5, 262.5]),
        gamma=1,
        description="Perth: inferred from the CETO data set, and not physical.",
    )
    side = (20_000 * whole(n_devices, "n_devices")) ** 0.5
    return Problem(
        Farm(ceto_buoy(), climate, frequencies), Area.rectangle(side, side), min_spacing=50, min_q=0
    )


@checked
def rm3_costs(*, itemised: bool = False) -> "Costs":
    """An example, in US dollars: the Reference Model 3 farm of Neary et al. (2014, SAND2014-9040).

    Their farms of 10, 50 and 100 devices cost 61.2, 207.1 and 389.8 million to build, and 3.30, 6.62 and 9.36
    million a year to run. The capital here is the line through the larger two. The cable is that of NREL's SAM,
    162.81 a metre and 4.40 more for each MW, at 0.5 MW.

    Parameters
    ----------
    itemised
        Whether the prices follow the number of devices and the length of cable. Without it, the yearly cost is
        that of 100 devices, and the cable's price leaves out laying it.

        With it, the yearly cost is the line through the larger two farms: 3.88 million, and 54,800 for each
        device. That is 34 % high for 10 devices. Laying adds 69 a metre: in the study's workbook, RM3-CBS.xlsx,
        a ship at 101,075 a day lays each device's 800 m in 0.55 days. Those 800 m are taken out of the device's
        price, so that they are not paid for twice.

    Examples
    --------
    >>> costs = wk.cases.rm3_costs(itemised=True)
    >>> [costs.charges(n_devices, 0)["yearly"] / 1e6 for n_devices in (50, 100)]
    [6.62, 9.36]
    """
    from wec_kit.costs.prices import Costs

    device = (389.8e6 - 207.1e6) / 50
    fixed = 207.1e6 - 50 * device
    costs = Costs(device, cable=162.81 + 4.40 / 2, fixed=fixed, yearly=9.36e6, fixed_charge_rate=0.11258)
    if not itemised:
        return costs

    cable_per_device = 800.0  # [m]
    laid_cable = costs.cable + 0.55 * 101_075 / cable_per_device
    yearly_per_device = (9.36e6 - 6.62e6) / 50
    return costs.replace(
        device=device - cable_per_device * laid_cable,
        cable=laid_cable,
        yearly=6.62e6 - 50 * yearly_per_device,
        yearly_per_device=yearly_per_device,
    )


@checked
def stored_result(name: str) -> xr.Dataset:
    """One of the long calculations for the paper's case that ship with the kit.

    Parameters
    ----------
    name
        "barge_meshes", "paper_study", "paper_reference", "frontier_study", "free_layout" or "random_study".
    """
    return load(shipped("data") / f"{one_of(name, RESULTS, 'stored result')}.nc")


@checked
def paper_study(
    problem: Problem,
    runs: int = 100,
    grid: Sequence[int] = (100, 100, 50, 20),
    recompute: bool = False,
    **workers: Unpack[Workers],
) -> xr.Dataset:
    """The paper's section 5.1: `runs` of each of its methods, with REF as the variables ``reference_*``.

    What the kit has stored for this very problem is used, unless `recompute`; the attribute ``source``
    says which. `workers` are as for `study`.
    """
    check_workers(workers)
    runs = whole(runs, "runs")
    results = stored_result("paper_study")
    reference = stored_result("paper_reference")
    is_stored = not recompute and _is_the_papers(problem)
    source = {"runs": "stored", "REF": "stored"}
    if is_stored and runs <= results.sizes["seed"]:
        results = results.isel(seed=slice(runs))
    else:
        results = study(problem, seeds=runs, **workers)
        source["runs"] = "computed"
    if not is_stored or list(grid) != reference.grid_size.values.tolist():
        reference = best_on_grid(problem, grid, **workers)
        source["REF"] = "computed"
    renamed = reference.rename({name: f"reference_{name}" for name in [*reference.data_vars, "device"]})
    return results.merge(renamed).assign_attrs(source=f"runs {source['runs']}, REF {source['REF']}")


@checked
def random_study(
    problem: Problem, runs: int = 100, recompute: bool = False, **workers: Unpack[Workers]
) -> xr.Dataset:
    """A baseline for `paper_study`: `runs` searches that each keep the best of 400 random lattices."""
    check_workers(workers)
    if not recompute and _is_the_papers(problem) and whole(runs, "runs") <= 100:
        return stored_result("random_study").isel(seed=slice(runs))
    # A GA whose first generation is its whole budget never breeds.
    return study(problem, {"random": {"method": "ga", "population": 400}}, runs, 400, **workers)


def _is_the_papers(problem: Problem) -> bool:
    return problem.identity == yeu_problem("paper").identity


@checked
def example(name: str) -> Path:
    """The path of a small invented file that ships with the kit.

    Parameters
    ----------
    name
        "buoy.stl", "waves.csv", "lease.geojson", "large_lease.geojson" or "depths.csv".
    """
    return shipped("data") / "examples" / one_of(name, EXAMPLES, "example")
