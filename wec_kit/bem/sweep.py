"""The BEM over a range of frequencies: which to solve, and with how many partial waves."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.special import jv

from wec_kit.bem.cache import Cache
from wec_kit.bem.contact import check_overlaps
from wec_kit.bem.frequencies import FrequencySolver
from wec_kit.bem.panel_model import PanelModel, truncated
from wec_kit.hydro.hull import NO_LID, Hull
from wec_kit.hydro.panels import vector_areas
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.transfer import TABLES, Hydrodynamics
from wec_kit.support.checks import Array, InputError, finite, one_of, plausible, warn, whole
from wec_kit.waves.dispersion import GRAVITY, water_depth, wavenumber

MAX_MODES = 1500
MAX_BEM_FREQUENCIES = 1000
_PANELS_PER_WAVELENGTH = 6
# [rad/s]. The default frequencies start below any swell. The other three are for a full-size hull: their step,
# and the bounds on the highest.
_LOWEST_DEFAULT = 0.15
_DEFAULT_STEP = 0.09
_LEAST_REACH = 1.0
_MOST_REACH = 3.0
_SMALLEST_KH = 0.02
_SPLINE_TOLERANCE = 3e-3
_REFINEMENTS = 3  # Halvings of the step, which resolve a resonance 0.02 rad/s wide.


def highest_resolved(hull: Hull) -> float:
    """The highest frequency [rad/s] whose waves are still several panels long."""
    return float(np.sqrt(2 * np.pi * GRAVITY / (_PANELS_PER_WAVELENGTH * hull.panel_size)))


def _default_frequencies(hull: Hull, depth: float) -> Array:
    """Even steps [rad/s] up to what the mesh resolves. A model has as many as a full-size hull, and wider ones."""
    pace = hull.scale**-0.5
    highest = np.clip(highest_resolved(hull), _LEAST_REACH * pace, _MOST_REACH * pace)
    # A small hull may be a model in a tank or a buoy in the ocean, so only a puddle rules out long waves.
    lowest = max(_LOWEST_DEFAULT, 1.01 * _SMALLEST_KH * (GRAVITY / depth) ** 0.5)
    steps = int(np.ceil((highest - lowest) / (_DEFAULT_STEP * pace)))
    return np.linspace(lowest, highest, steps + 1).round(6)


def _order_for(tolerance: float, k: float, radius: float) -> int:
    """The order past which a plane wave's partial waves are below `tolerance` on the hull."""
    order = max(6, int(k * radius))  # At low frequency, close neighbours need more than plane waves do.
    while abs(jv(order + 1, k * radius)) > tolerance:
        order += 1
    return order


def _generous_order(hull: Hull, tolerance: float, evanescent_modes: int) -> int:
    """An order for any frequency that is likely to be added later, so that cached ones still serve."""
    highest_default = _MOST_REACH / hull.scale**0.5
    k = min((1.3 * highest_resolved(hull)) ** 2, max(highest_default**2, 4 * GRAVITY / hull.radius)) / GRAVITY
    return min(_order_for(tolerance, k, hull.radius), MAX_MODES // (evanescent_modes + 1) // 2 - 1, 40)


def _rough_intervals(solved: dict[float, dict[str, Array]]) -> set[float]:
    """Midpoints around the frequencies where leaving one out would spoil the spline."""
    omega = np.array(sorted(solved))
    values = np.array([solved[frequency]["force"] for frequency in omega])
    scale = np.abs(values).max(axis=(0, 2), keepdims=True)
    values = (values / np.maximum(scale, 1e-3 * scale.max())).reshape(len(omega), -1)
    midpoints = set()
    for index in range(1, len(omega) - 1):
        guess = make_interp_spline(np.delete(omega, index), np.delete(values, index, axis=0))(omega[index])
        # With the point put back, the step halves and the error falls about tenfold.
        if np.abs(guess - values[index]).max() > 10 * _SPLINE_TOLERANCE:
            midpoints |= set(((omega[index - 1 : index + 1] + omega[index : index + 2]) / 2).round(6))
    return midpoints


def solve_hull(
    hull: Hull,
    motions: dict[str, Array],
    depth: float,
    density: float,
    *,
    omega: ArrayLike | None = None,
    lid: bool = True,
    evanescent_modes: int | None = None,
    tolerance: float = 1e-3,
    method: str = "direct",
    cache: bool = True,
    progress: bool = True,
) -> Hydrodynamics:
    """Solve the hull for its `motions` (name: displacement of each panel). See `Device.from_hull`."""
    method = one_of(method, ("direct", "indirect"), "BEM method")
    _check_depth(hull, depth)
    check_overlaps(hull)
    if evanescent_modes is None:
        evanescent_modes = 3 if np.isfinite(depth) else 0
    if whole(evanescent_modes, "evanescent_modes", 0) and np.isinf(depth):
        raise InputError("Deep water has no discrete evanescent modes. Give a finite depth, or none of them.")
    frequencies = _default_frequencies(hull, depth) if omega is None else np.unique(finite(omega, "omega"))
    if not 0 < len(frequencies) <= MAX_BEM_FREQUENCIES or frequencies[0] <= 0:
        raise InputError(f"omega must hold 1 to {MAX_BEM_FREQUENCIES} frequencies above zero, in rad/s.")
    if wavenumber(frequencies[0], depth) * depth < _SMALLEST_KH:
        raise InputError(
            f"Waves of {frequencies[0]:g} rad/s are too long for the BEM in this depth. Start higher."
        )
    if frequencies[-1] > 1.3 * highest_resolved(hull):
        warn(
            f"Panels of {hull.panel_size:.2g} m resolve waves up to {highest_resolved(hull):.2g} rad/s, and "
            f"omega reaches {frequencies[-1]:.2g}. Refine the mesh if that band holds power."
        )
    order = _order_for(
        plausible(tolerance, "tolerance"), float(wavenumber(frequencies[-1], depth)), hull.radius
    )
    if (count := (2 * order + 1) * (evanescent_modes + 1)) > MAX_MODES:
        raise InputError(
            f"This needs {count} partial waves, and the limit is {MAX_MODES}. Lower evanescent_modes or the "
            f"highest frequency, and check the hull's radius of {hull.radius:g} m."
        )

    fields = np.array(list(motions.values()), dtype=float)
    depth, evanescent_modes = float(depth), int(evanescent_modes)
    solved_order = max(order, _generous_order(hull, tolerance, evanescent_modes))
    stored = (
        Cache(hull.panels, fields, depth, density, evanescent_modes, bool(lid), method) if cache else None
    )

    def model(with_lid: bool) -> PanelModel:
        panels = hull.lid() if with_lid else NO_LID
        return PanelModel(hull, panels, fields, depth, density, solved_order, evanescent_modes, method)

    solver = FrequencySolver(hull, bool(lid), model, stored, order, progress)

    solved: dict[float, dict[str, Array]] = {}

    def keep(omega: float, tables: dict[str, Array]) -> None:
        solved[omega] = truncated(tables, Modes.at(omega, depth, order, evanescent_modes), hull.radius)

    solver.solve(list(frequencies), keep)
    # A sharp resonance, as of a moonpool, needs more frequencies than the default ones before it can be splined.
    for _ in range(_REFINEMENTS if omega is None else 0):
        solver.solve(sorted(_rough_intervals(solved)), keep)
    frequencies = np.array(sorted(solved))
    tables = {name: np.array([solved[each][name] for each in frequencies]) for name in TABLES}
    return Hydrodynamics(
        hull,
        tuple(motions),
        fields,
        depth,
        density,
        frequencies,
        order,
        evanescent_modes,
        tables,
        method,
        lid,
    )


def _check_depth(hull: Hull, depth: float) -> None:
    if hull.draft > water_depth(depth) * (1 + 1e-9):
        raise InputError(f"The hull's draft is {hull.draft:g} m, in {depth:g} m of water. Check both units.")
    on_bed = (hull.panels[..., 2] <= -depth * (1 - 1e-9)).all(axis=1)
    if np.abs(vector_areas(hull.panels[on_bed])).any():
        raise InputError("Some panels lie on the sea bed. Remove them, or leave a gap under the hull.")
