"""An array's coefficients in the layout of Capytaine's own results, which other tools read."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from wec_kit.bem.hydrostatics import RIGID_DOFS, centre_of_buoyancy
from wec_kit.device.device import Device
from wec_kit.hydro.panels import panel_geometry
from wec_kit.hydro.partial_waves import Modes
from wec_kit.interaction.direct import PLAIN_TOLERANCE
from wec_kit.interaction.fleet import Fleet, Kind
from wec_kit.interaction.regular_waves import for_regular_waves, solve_array
from wec_kit.layouts.area import rotation
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array
from wec_kit.support.storage import labelled
from wec_kit.waves.dispersion import GRAVITY, wavenumber

# Each matrix's name in the Dataset, with its attribute of `Device` and its unit.
_MATRICES = {
    "inertia_matrix": ("mass", "kg"),
    "hydrostatic_stiffness": ("hydrostatic_stiffness", "N/m"),
    "pto_damping": ("pto_damping", "N s/m"),
    "pto_stiffness": ("pto_stiffness", "N/m"),
    "mooring_stiffness": ("mooring_stiffness", "N/m"),
    "extra_damping": ("extra_damping", "N s/m"),
}


@checked
def to_capytaine(
    device: Device | Sequence[Device],
    positions: ArrayLike,
    omega: ArrayLike,
    direction: ArrayLike = 0.0,
    *,
    headings: ArrayLike = 0.0,
    tolerance: float = PLAIN_TOLERANCE,
    evanescent: bool = True,
) -> xr.Dataset:
    """An array's hydrodynamic coefficients, as Capytaine would give them for all its bodies at once.

    With them you can design your own control, in any tool that reads Capytaine's results. Write the file with
    ``capytaine.export_dataset``.

    Parameters
    ----------
    device
        One device for all positions, or a list with one for each.
    positions
        Shape (N, 2) [m].
    omega
        Frequencies [rad/s].
    direction
        The waves' directions of travel [rad].
    headings
        Where each device's x axis points [rad]: one angle, or one for each position.
    tolerance
        Partial waves that matter less than this are left out.
    evanescent
        Whether the devices' evanescent modes are used.

    Returns
    -------
    xarray.Dataset
        ``added_mass``, ``radiation_damping``, ``excitation_force`` with its parts ``Froude_Krylov_force`` and
        ``diffraction_force``, ``inertia_matrix`` and ``hydrostatic_stiffness``. DOFs are named as in
        "wec0__Heave", or "Heave" for a single device, and each is in its device's own axes. Each body's
        ``volume``, ``center_of_buoyancy`` and ``center_of_mass`` are in the site's axes.

        The PTO and the moorings are not part of those. They stand beside them, as ``pto_damping``,
        ``pto_stiffness``, ``mooring_stiffness`` and ``extra_damping``.

    Examples
    --------
    >>> pair = wk.to_capytaine(wk.cases.yeu_barge(), [[0, 0], [100, 0]], omega=[0.8, 0.9])
    >>> pair.radiating_dof.values.tolist()
    ['wec0__Surge', 'wec1__Surge']
    """
    fleet = for_regular_waves(Fleet(device, headings))
    placement = fleet.place(positions)
    kinds = [fleet.kinds[index] for index in placement.kind]
    devices = [kind.device for kind in kinds]
    turned = [kind.heading for kind in kinds]
    array = solve_array(
        devices, placement.xy, omega, direction, headings=turned, tolerance=tolerance, evanescent=evanescent
    )
    omega = array.omega.values
    direction = array.direction.values
    excitation = array.excitation.transpose("omega", "direction", "dof").values
    by_device = [_froude_krylov(kind, xy, omega, direction) for kind, xy in zip(kinds, placement.xy)]
    froude_krylov = np.concatenate(by_device, axis=-1)
    centres = np.array([_centres(kind, xy) for kind, xy in zip(kinds, placement.xy)])

    matrix = ("influenced_dof", "radiating_dof")
    force = ("omega", "wave_direction", "influenced_dof")
    variables: dict[str, tuple] = {
        "added_mass": (("omega", *matrix), array.added_mass.values, "kg"),
        "radiation_damping": (("omega", *matrix), array.damping.values, "N s/m"),
        "excitation_force": (force, excitation, "N/m"),
        "Froude_Krylov_force": (force, froude_krylov, "N/m"),
        "diffraction_force": (force, excitation - froude_krylov, "N/m"),
        "disp_mass": ("body", [fleet.density * each.hull.volume for each in devices], "kg"),
        "volume": ("body", [each.hull.volume for each in devices], "m3"),
        "center_of_buoyancy": (("body", "space_coordinate"), centres[:, 0], "m"),
        "center_of_mass": (("body", "space_coordinate"), centres[:, 1], "m"),
        "draught": ("body", [each.hull.draft for each in devices], "m"),
        "x": ("body", placement.xy[:, 0], "m"),
        "y": ("body", placement.xy[:, 1], "m"),
        "heading": ("body", turned, "rad"),
    }
    for name, (attribute, unit) in _MATRICES.items():
        variables[name] = (matrix, block_diag(*(getattr(each, attribute) for each in devices)), unit)
    coords = _name_coords(devices) | _water_coords(fleet, omega, direction)
    return labelled("Capytaine dataset", variables, coords, tolerance=tolerance, evanescent=array.evanescent)


def _centres(kind: Kind, xy: Array) -> Array:
    """The centres [m] of buoyancy and of mass, in the site's axes."""
    offset = kind.device.hydrodynamics.mass_offset
    own = centre_of_buoyancy(kind.device.hull) + np.array(
        [np.zeros(3), np.zeros(3) if offset is None else offset]
    )
    return np.column_stack([xy + own[:, :2] @ rotation(kind.heading), own[:, 2]])


def _froude_krylov(kind: Kind, xy: Array, omega: Array, directions: Array) -> Array:
    """The force [N/m] of the undisturbed waves' pressure: (frequency, direction, dof)."""
    water = kind.device.hydrodynamics
    centres, normals, areas = panel_geometry(water.hull.panels)
    swept = np.einsum("dpx,px,p->pd", water.motions, normals, areas)  # The volume that each DOF pushes aside.
    to_own_axis = np.array([np.cos(directions), np.sin(directions)]).T @ xy
    in_own_axes = directions - kind.heading
    to_panel = np.array([np.cos(in_own_axes), np.sin(in_own_axes)]).T @ centres[:, :2].T
    forces = []
    for frequency in omega:
        modes = Modes.at(frequency, water.depth, order=0)
        decay, _ = modes.vertical(centres[:, 2])
        phase = np.exp(1j * modes.wavenumbers[0] * (to_own_axis[:, None] + to_panel))
        pressure = water.density * GRAVITY * decay[:, 0] * phase
        forces.append(-pressure @ swept)
    return np.array(forces)


def _name_coords(devices: list[Device]) -> dict[str, tuple]:
    digits = len(str(len(devices) - 1))  # Padded, so that no body's name is a part of another's.
    bodies = [f"wec{index:0{digits}}" for index in range(len(devices))]
    dofs = []
    for body, device in zip(bodies, devices):
        prefix = f"{body}__" if len(devices) > 1 else ""
        dofs += [prefix + (dof.capitalize() if dof in RIGID_DOFS else dof) for dof in device.dofs]
    return {
        "influenced_dof": ("influenced_dof", dofs, ""),
        "radiating_dof": ("radiating_dof", dofs, ""),
        "body": ("body", bodies, ""),
        "space_coordinate": ("space_coordinate", list("xyz"), ""),
        "body_name": ((), "+".join(bodies), ""),
    }


def _water_coords(fleet: Fleet, omega: Array, direction: Array) -> dict[str, tuple]:
    k = wavenumber(omega, fleet.depth)
    return {
        "omega": ("omega", omega, "rad/s"),
        "freq": ("omega", omega / (2 * np.pi), "Hz"),
        "period": ("omega", 2 * np.pi / omega, "s"),
        "wavenumber": ("omega", k, "rad/m"),
        "wavelength": ("omega", 2 * np.pi / k, "m"),
        "wave_direction": ("wave_direction", direction, "rad"),
        "g": ((), GRAVITY, "m/s2"),
        "rho": ((), fleet.density, "kg/m3"),
        "water_depth": ((), fleet.depth, "m"),
        "forward_speed": ((), 0.0, "m/s"),
    }
