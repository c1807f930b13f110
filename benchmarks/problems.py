"""The suite of problems on which searches are compared. Each gives a problem and the options of `optimise`.

Those on the lease need `inputs`: a folder with the real case's three files.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import wec_kit as wk
from wec_kit import cases

Case = tuple[wk.Problem, dict]
L_SHAPE = wk.Area([(0, 0), (600, 0), (600, 250), (250, 250), (250, 600), (0, 600)])


def real_case(inputs: str) -> wk.Problem:
    """WEC-Sim's RM3 float, at PacWave in 1995, on FAModel's lease."""
    folder = Path(inputs)
    hindcast = folder / "series_wpto_hindcast_pacwave_1995.csv"
    climate = wk.read_climate(hindcast, spreading=10, directions="cartesian")
    hull = wk.read_hull(folder / "mesh_rm3_float.gdf", waterline=0.72)
    device = wk.tune_pto(wk.Device.from_hull(hull, "heave", depth=68), climate)
    area = wk.read_area(folder / "area_famodel_boundary.csv")
    return wk.Problem(wk.Farm(device, climate), area)


def priced(inputs: str) -> wk.Problem:
    """The real case, for the least cost of energy."""
    costs = wk.Costs(device=3.6e6, cable=165, fixed=25e6, yearly=9e6, fixed_charge_rate=0.108)
    return real_case(inputs).replace(min_spacing=80, min_q=0, costs=costs, hub=(3000, 1500))


def mixed(count: int, side: float) -> wk.Problem:
    """Barges and cylinders in turn, in a square of `side` [m]."""
    cylinder = wk.cylinder(
        5,
        4,
        depth=50,
        density=1000,
        resolution=4,
        dofs=["surge", "heave", "pitch"],
        centre_of_mass=(0, 0, -2.5),
        omega=np.linspace(0.2, 2.2, 21),
        pto_damping={"heave": 1e5, "pitch": 4e5},
        mooring_stiffness={"surge": 5e4},
    )
    farm = wk.Farm(count // 2 * [cases.yeu_barge(), cylinder], cases.yeu_climate())
    return wk.Problem(farm, wk.Area.rectangle(side, side), min_q=0)


def machines() -> wk.Problem:
    """Barges with drag and a force limit."""
    barge = cases.yeu_barge().replace(drag=5e4, max_pto_force=4e5)
    return wk.Problem(wk.Farm(barge, cases.yeu_climate()), wk.Area.rectangle(400, 400), min_q=0)


def dear_cable(string_size: int | None = None) -> wk.Problem:
    """Barges whose number is set by the prices and by the limit on q."""
    costs = wk.Costs(device=3.6e6, cable=3000, fixed=25e6, yearly=9e5, fixed_charge_rate=0.108)
    costs = costs.replace(string_size=string_size)
    return wk.yeu_problem().replace(min_q=0.95, costs=costs, hub=(600, 250))


SUITE: dict[str, Callable[[str], Case]] = {
    "square": lambda inputs: (wk.yeu_problem(), {}),
    "coarse": lambda inputs: (wk.yeu_problem("paper"), {}),
    "L": lambda inputs: (wk.yeu_problem().replace(area=L_SHAPE), {}),
    "ceto": lambda inputs: (cases.ceto_problem(), {"n_devices": 49}),
    "mixed": lambda inputs: (mixed(12, 400), {}),
    "machines": lambda inputs: (machines(), {"n_devices": 12}),
    "dear-cable": lambda inputs: (dear_cable(), {}),
    "dear-strings": lambda inputs: (dear_cable(string_size=3), {"n_devices": 12}),
    "lease": lambda inputs: (real_case(inputs), {"max_devices": 30}),
    "costs-30": lambda inputs: (priced(inputs), {"n_devices": 30}),
    "costs-100": lambda inputs: (priced(inputs), {"n_devices": 100}),
}
