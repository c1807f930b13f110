"""The BEM beside that of the first release, and beside Capytaine told of the symmetry: one run, one thread.

``python benchmarks/bem.py FLOAT.gdf`` takes the RM3 float's mesh from WEC-Sim.
"""

import sys
import time

import numpy as np
from released import FIRST_RELEASE, call

import wec_kit as wk
from wec_kit import cases

try:  # Where the earlier release, which also runs this file, has them.
    from wec_kit.hydro.capytaine_bridge import capytaine, green_function, to_mesh
    from wec_kit.hydro.shapes import box_hull
except ImportError:
    from wec_kit.bem.capytaine_bridge import capytaine, green_function, to_mesh
    from wec_kit.bem.shapes import box_hull

DEPTH = 68.0


def hull_of(name: str) -> wk.Hull:
    if name.endswith(".gdf"):
        return wk.read_hull(name)
    panels = box_hull(8, 12, 5, 16 if name == "box" else 12).panels.copy()
    if name == "twisted box":
        panels[..., 0] += 0.05 * panels[..., 1] * panels[..., 2] + 0.2 * panels[..., 2]
    return wk.Hull(panels)


def kit(name: str, omega: list[float] | None) -> dict:
    hull = hull_of(name)
    green_function()
    start = time.perf_counter()
    device = wk.Device.from_hull(hull, "heave", depth=DEPTH, omega=omega, cache=False, pto_damping=1e6)
    seconds, water = time.perf_counter() - start, device.hydrodynamics
    force = np.abs(
        water.propagating_force(water.omega)[:, 0] @ 1j ** np.arange(-water.order, water.order + 1)
    )
    curves = [water.tables["added_mass"].ravel(), water.tables["damping"].ravel(), force]
    power = wk.Farm(device, cases.yeu_climate()).power([[0, 0], [60, 20]])
    return {
        "seconds": seconds,
        "omega": water.omega.tolist(),
        "curves": np.array(curves).tolist(),
        "power": power,
    }


def by_hand(name: str, omega: list[float]) -> float:
    """Seconds for one diffraction and one radiation problem a frequency: far less than the kit solves."""
    cpt, hull = capytaine(), hull_of(name)
    sectors = hull.symmetry.sectors
    solver = cpt.BEMSolver(green_function=green_function(), method="direct")
    start = time.perf_counter()

    def turned(panels: np.ndarray) -> object:
        bearing = np.angle(panels.mean(axis=1) @ [1, 1j, 0]) % (2 * np.pi)
        return cpt.RotationSymmetricMesh(to_mesh(panels[bearing < 2 * np.pi / sectors]), sectors)

    dofs = cpt.rigid_body_dofs(only=["Heave"])
    bodies = [cpt.FloatingBody(turned(hull.panels), dofs, lid_mesh=lid) for lid in (None, turned(hull.lid()))]
    for each in omega:
        water = {"body": bodies[hull.lid_share(each) > 0.5], "omega": each, "water_depth": DEPTH}
        for problem in (
            cpt.DiffractionProblem(**water),
            cpt.RadiationProblem(radiating_dof="Heave", **water),
        ):
            solver.solve(problem, keep_details=False, _check_wavelength=False)
    return time.perf_counter() - start


if __name__ == "__main__":
    few = np.linspace(0.3, 2.4, 10).tolist()
    print(
        f"| Hull | Frequencies | {FIRST_RELEASE} [s] | Now [s] | Ratio | Yearly power | Coefficients: median, worst |"
    )
    print("|---" + "|--:" * 6 + "|")
    for name, omega in [*((path, None) for path in sys.argv[1:2]), ("box", few), ("twisted box", few)]:
        old, new = call(kit, name, omega, release=FIRST_RELEASE), call(kit, name, omega)
        assert old["omega"] == new["omega"]
        curves = np.array([old["curves"], new["curves"]])
        change = (np.ptp(curves, axis=0) / np.abs(curves[0]).max(axis=1, keepdims=True)).max(axis=0)
        print(
            f"| {name} | {len(change)} | {old['seconds']:.1f} | {new['seconds']:.1f} | "
            f"{old['seconds'] / new['seconds']:.1f}× | {abs(new['power'] / old['power'] - 1):.4%} | "
            f"{np.median(change):.4%}, {change.max():.3%} ({np.sum(change > 1e-3)} over 0.1%) |",
            flush=True,
        )
        if omega is None:
            print(f"| Capytaine, by hand | | | {call(by_hand, name, new['omega']):.1f} | | | |", flush=True)
