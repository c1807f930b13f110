"""The BEM beside plain Capytaine, the LU that is its floor, and the last release: ``python benchmarks/bem.py INPUTS``.

INPUTS is a folder with WEC-Sim's RM3 float: see `problems.real_case`. This takes about twenty minutes.
"""

import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from released import LAST_RELEASE, call
from scipy.linalg import lapack

import wec_kit as wk
from wec_kit import cases

try:  # Where the earlier release, which also runs this file, has them.
    from wec_kit.hydro.capytaine_bridge import capytaine
    from wec_kit.hydro.shapes import box_hull
except ImportError:
    from wec_kit.bem.capytaine_bridge import capytaine
    from wec_kit.bem.shapes import box_hull

BOX_FREQUENCIES = np.linspace(0.3, 2.4, 6)
BOX = "Sheared box, 40 m deep"


def sheared_box(resolution: int = 20) -> wk.Hull:
    """A hull with no symmetry: 2,000 panels at this resolution."""
    panels = box_hull(14, 9, 5, resolution).panels.copy()
    x, y, z = np.moveaxis(panels, -1, 0)
    x += 0.13 * y + 0.004 * y**2 + 0.1 * z
    y *= 1 + 0.01 * x
    return wk.Hull(panels)


def build(name: str, inputs: str) -> wk.Device:
    if name == "The paper's barge":
        return wk.barge(cache=False)
    if name == "RM3's float":
        hull = wk.read_hull(Path(inputs) / "mesh_rm3_float.gdf", waterline=0.72)
        return wk.Device.from_hull(hull, "heave", depth=68, cache=False, pto_damping=1e6)
    depth = 40 if name == BOX else np.inf
    return wk.Device.from_hull(
        sheared_box(), "heave", depth=depth, omega=BOX_FREQUENCIES, cache=False, pto_damping=3e5
    )


def kit(name: str, inputs: str) -> dict:
    """The time [s], the coefficients against frequency, and a pair's yearly power [W]."""
    warnings.simplefilter("ignore", wk.AccuracyWarning)  # Six frequencies are too few to design with.
    wk.sphere(
        3, depth=20, resolution=3, omega=[0.8], cache=False
    )  # Loads, and compiles if that is still to do.
    start = time.perf_counter()
    device = build(name, inputs)
    seconds = time.perf_counter() - start
    water = device.hydrodynamics
    head_wave = 1j ** np.arange(-water.order, water.order + 1)
    force = np.abs(water.propagating_force(water.omega)[:, 0] @ head_wave)
    curves = [water.tables["added_mass"].ravel(), water.tables["damping"].ravel(), force]
    power = wk.Farm(device, cases.yeu_climate()).power([[0, 0], [60, 20]])
    return {"seconds": seconds, "curves": np.array(curves).tolist(), "power": power}


def whole_box() -> tuple[int, float]:
    """The frequencies and the time [s] of the box as a user builds it. The earlier release would take 20 minutes."""
    wk.sphere(3, depth=20, resolution=3, omega=[0.8], cache=False)
    start = time.perf_counter()
    device = wk.Device.from_hull(sheared_box(), "heave", depth=40, cache=False)
    return len(device.hydrodynamics.omega), time.perf_counter() - start


def plain_capytaine() -> float:
    """The time [s] for one diffraction and one radiation problem of the box, at one frequency and with no lid."""
    cpt = capytaine()
    # Neighbours share their vertices, as in a user's mesh. Otherwise Capytaine spends minutes looking for parts.
    vertices, faces = np.unique(sheared_box().panels.reshape(-1, 3).round(9), axis=0, return_inverse=True)
    body = cpt.FloatingBody(cpt.Mesh(vertices, faces.reshape(-1, 4)), cpt.rigid_body_dofs(only=["Heave"]))
    solver = cpt.BEMSolver(method="direct")
    water = {"body": body, "omega": BOX_FREQUENCIES[2], "water_depth": 40}
    start = time.perf_counter()
    for problem in (cpt.DiffractionProblem(**water), cpt.RadiationProblem(radiating_dof="Heave", **water)):
        solver.solve(problem, keep_details=False)
    return time.perf_counter() - start


def floor() -> float:
    """The time [s] of one LU of the box's size, in single precision."""
    matrix = np.asfortranarray(np.random.default_rng(0).random((2000, 2000)), np.complex64)
    start = time.perf_counter()
    lapack.cgetrf(matrix, overwrite_a=True)
    return time.perf_counter() - start


def largest() -> tuple[int, float, float]:
    """The panels, the time [s] and the peak memory [GiB] of the finest box allowed, where it needs both solves."""
    hull = sheared_box(48)
    blended = next(omega for omega in np.arange(1, 3, 0.05) if hull.lid_share(omega) > 0)
    start = time.perf_counter()
    wk.Device.from_hull(hull, "heave", depth=40, omega=[blended], cache=False)
    return (
        len(hull.panels),
        time.perf_counter() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    )


def main(inputs: str) -> None:
    print(
        f"| Hull | Frequencies | Seconds | On two threads | {LAST_RELEASE} | Coefficients moved | Power moved |"
    )
    print("|---" + "|--:" * 6 + "|")
    for name in (BOX, "The same, in deep water", "The paper's barge", "RM3's float"):
        before = call(kit, name, inputs, release=LAST_RELEASE)
        now = call(kit, name, inputs)
        threaded = call(kit, name, inputs, threads=2)
        curves = np.array([before["curves"], now["curves"]])
        change = (np.ptp(curves, axis=0) / np.abs(curves[0]).max(axis=1, keepdims=True)).max(axis=0)
        print(
            f"| {name} | {len(change)} | {now['seconds']:.1f} | {now['seconds'] / threaded['seconds']:.2f}× as fast | "
            f"{before['seconds'] / now['seconds']:.1f}× as long | {change.max():.3%}; {np.sum(change > 2e-3)} over "
            f"0.2 % | {abs(now['power'] / before['power'] - 1):.4%} |",
            flush=True,
        )
    (count, one), (_, two) = (call(whole_box, threads=threads) for threads in (1, 2))
    print(
        f"The box at its {count} default frequencies: {one:.1f} s; {one / two:.2f}× as fast on two threads."
    )
    print(f"One frequency of the box by Capytaine: {call(plain_capytaine):.1f} s.")
    print(f"The LU of one frequency: {call(floor):.2f} s.", flush=True)
    print("{:,} panels: {:.0f} s and {:.1f} GiB.".format(*call(largest, threads=2)))


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
