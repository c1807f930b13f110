"""Draw the pictures of the README and the manual: ``python docs/picture.py``."""

from pathlib import Path

import numpy as np

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.support.storage import atomic
from wec_kit.views.style import Figure

PROBLEM = wk.yeu_problem()
HALF_PAGE = (
    5.4,
    4.4,
)  # [inches]. The two farms stand side by side, so their text must be large for their size.


def farm() -> Figure:
    """The stored free layout, in its waves."""
    xy = wk.positions(cases.stored_result("free_layout"))
    x = np.linspace(-70, 570, 320)
    field = wk.wave_field(PROBLEM.farm, xy, x, x, omega=0.85)
    figure = views.farm_in_waves(PROBLEM.area, PROBLEM.farm.evaluate(xy), field)
    figure.set_size_inches(HALF_PAGE)
    return figure


def lease() -> Figure:
    """The cheapest layout found for 16 of the example's buoys, on the example's lease."""
    whole = wk.read_area(cases.example("large_lease.geojson"))
    depths = wk.read_depths(cases.example("depths.csv"), whole)
    climate = wk.read_climate(cases.example("waves.csv"), spreading=10)
    hull = wk.read_hull(cases.example("buoy.stl"), draft=4.5)
    buoy = wk.tune_pto(wk.Device.from_hull(hull, "heave", depth=62), climate)
    # The running costs follow the line through RM3's farms of 10 and 50 devices.
    costs = cases.rm3_costs().replace(
        yearly=2.47e6, yearly_per_device=83e3, string_size=6, avoid_exclusions=True
    )
    area = whole.within_depths(depths, 52, 72)
    problem = wk.Problem(wk.Farm(buoy, climate), area, min_spacing=80, min_q=0, costs=costs, hub=(1000, 0))
    run = wk.optimise(problem, "free", max_evaluations=100, n_devices=16)
    figure = views.site(problem.area, run, depths)
    figure.set_size_inches(HALF_PAGE)
    return figure


def dips() -> Figure:
    """The staggered layout, between the paper's samples."""
    xy = cases.STAGGERED.fill(PROBLEM.area)
    fine = PROBLEM.farm.replace(frequencies=np.arange(0.3, 2.01, 0.004))
    sampled = PROBLEM.farm.replace(frequencies="paper")
    return views.q_by_frequency(fine.evaluate(xy, errors=False), sampled.evaluate(xy, errors=False))


def matrix() -> Figure:
    """The power matrix of the example in machines.md."""
    machine = cases.yeu_barge().replace(
        drag=5e4, max_pto_force=4e5, efficiency=0.8, max_stroke=2.0, rated_power=2e5, survival_hs=7.0
    )
    table = wk.power_matrix(machine, hs=np.arange(0.25, 10, 0.5), te=np.arange(3.5, 17), errors=False)
    return views.power_matrix(table)


if __name__ == "__main__":
    for draw in (farm, lease, dips, matrix):
        with atomic(Path(__file__).parent / f"{draw.__name__}.png") as scratch:
            draw().savefig(scratch, format="png", dpi=110, bbox_inches="tight")
