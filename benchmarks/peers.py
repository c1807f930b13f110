"""Other solvers, set up on the kit's own devices and layouts: DTOcean, and whole-array Capytaine."""

import subprocess
import sys
import types
import zipfile
from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

import wec_kit as wk
from wec_kit.hydro.capytaine_bridge import capytaine, green_function, to_mesh
from wec_kit.hydro.direct import truncate
from wec_kit.hydro.sweep import cache_folder
from wec_kit.support.checks import Array
from wec_kit.waves.dispersion import wavenumber


def _dtocean_solver() -> type:
    """DTOcean's wave solver (GPL), fetched outside the checkout. It is pure Python, so any wheel serves."""
    folder = cache_folder() / "dtocean-4.0.3"
    if not (folder / "dtocean_wave").is_dir():
        options = "--no-deps --python-version 3.12 --platform manylinux_2_39_x86_64 --only-binary :all:"
        command = [sys.executable, "-m", "pip", "download", "-q", *options.split(), "-d", str(folder)]
        subprocess.run([*command, "dtocean-hydrodynamics==4.0.3"], check=True)
        with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
            wheel.extractall(folder, [name for name in wheel.namelist() if name.startswith("dtocean_wave/")])
    sys.path.insert(0, str(folder))
    sys.modules["dtocean_hydro"] = types.ModuleType("dtocean_hydro")
    sys.modules["dtocean_hydro.output"] = types.SimpleNamespace(ReducedOutput=None)
    from dtocean_wave.MultiWEChydro import MultiBody

    return MultiBody


def dtocean(farm: wk.Farm, xy: Array, tolerance: float) -> tuple[Callable[[], None], Callable[[], float]]:
    """A call to DTOcean's ``Hydrodynamics``, and one that then gives the yearly power [W] from its answer.

    It gets the kit's propagating matrices, truncated at each frequency as the plain method would at
    `tolerance`. It has no evanescent modes.
    """
    device, placement = farm.device, farm.fleet.place(xy)
    sea = farm.model(placement).sea
    alone = [farm.fleet.transfers(omega, evanescent=False) for omega in sea.omega]
    orders = np.array([truncate(each, placement.spacing, tolerance).orders[0] for each in alone])
    top = int(orders.max())
    transfers = [each[device].on(each[device].modes.with_orders((top,))) for each in alone]

    # exp(+iωt) conjugates every wave, which turns order m into -m; its matrices act on rows.
    flip = np.diag((-1.0) ** np.arange(-top, top + 1))[::-1]
    diffraction = np.array([(flip @ t.diffraction.conj() @ flip).T for t in transfers])
    force = np.array([(t.force.conj() @ flip).T for t in transfers])
    radiation = np.array([(flip @ t.radiation.conj()).T for t in transfers])
    site = {"period": 2 * np.pi / sea.omega, "depth": device.depth}
    wec = types.SimpleNamespace(
        **site,
        order=np.array([top, top]),
        truncorder=np.column_stack([orders, orders]),
        Madd=np.array([t.added_mass for t in transfers]),
        Crad=np.array([t.damping for t in transfers]),
    )
    solver = object.__new__(_dtocean_solver())
    vars(solver).update(site, coord=xy, wnumber=wavenumber(sea.omega, device.depth), cylamplitude=False)

    def power() -> float:
        answers = zip(sea.omega, solver.Madd, solver.Crad, solver.Fex)
        unit = [_power(device, w, mass, damping, force[0].conj()) for w, mass, damping, force in answers]
        return float(sea.weights[:, 0] @ unit)

    return lambda: solver.Hydrodynamics(wec, sea.directions, diffraction, force, radiation), power


def _power(device: wk.Device, omega: float, added_mass: Array, damping: Array, force: Array) -> float:
    count = len(force) // len(device.dofs)
    dry = block_diag(*count * [device.impedance(omega)])
    motion = np.linalg.solve(dry - omega**2 * added_mass - 1j * omega * damping, force)
    return float(device.power(omega, motion.reshape(count, -1, 1)).sum())


def whole_array(device: wk.Device, xy: Array, omega: float) -> float:
    """Power [W] of surging devices in a unit wave, from Capytaine on all their panels at once."""
    cpt = capytaine()
    from capytaine.bem.airy_waves import froude_krylov_force

    mesh, surge = to_mesh(device.hull.panels), cpt.rigid_body_dofs(only=["Surge"])
    bodies = [cpt.FloatingBody(mesh.translated([*p, 0]), surge, name=f"b{i}") for i, p in enumerate(xy)]
    body = cpt.Multibody(bodies)
    water = {"body": body, "omega": omega, "water_depth": device.depth, "rho": device.hydrodynamics.density}
    solver = cpt.BEMSolver(green_function=green_function(float(wavenumber(omega, device.depth)), device.depth))
    problem = cpt.DiffractionProblem(**water)
    scattered, incident = solver.solve(problem).forces, froude_krylov_force(problem)
    force = np.array([scattered[dof] + incident[dof] for dof in body.dofs])
    columns = [solver.solve(cpt.RadiationProblem(radiating_dof=dof, **water)).forces for dof in body.dofs]
    radiation = np.array([[column[dof] for column in columns] for dof in body.dofs])
    return _power(device, omega, radiation.real / omega**2, radiation.imag / omega, force)
