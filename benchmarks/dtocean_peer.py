"""DTOcean's wave solver, set up on the kit's own matrices and layouts."""

import subprocess
import sys
import types
import zipfile
from collections.abc import Callable

import numpy as np

import wec_kit as wk
from wec_kit.bem.cache import cache_folder
from wec_kit.interaction.direct import respond, truncate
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
        unit = [
            respond(len(xy) * [device], w, mass, damping, force.T.conj())[1].sum()
            for w, mass, damping, force in answers
        ]
        return float(sea.weights[:, 0] @ unit)

    return lambda: solver.Hydrodynamics(wec, sea.directions, diffraction, force, radiation), power
