"""The BEM over a range of frequencies, cached on disk by content."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from platformdirs import user_cache_path
from scipy.interpolate import make_interp_spline
from scipy.special import jv

from wec_kit.hydro.bem import PanelModel, compact
from wec_kit.hydro.hull import NO_LID, Hull, vector_areas
from wec_kit.hydro.transfer import TABLES, Hydrodynamics
from wec_kit.support.checks import Array, InputError, finite, one_of, positive, warn, whole
from wec_kit.support.parallel import progress_bar
from wec_kit.support.storage import fingerprint, read_dataset, write_dataset
from wec_kit.waves.dispersion import GRAVITY, wavenumber

MAX_MODES = 1500
MAX_BEM_FREQUENCIES = 1000
_ALGORITHM = 1  # Raise it when the BEM's results change, so that older cache entries are passed over.
_PANELS_PER_WAVELENGTH = 6
_SMALLEST_KH = 0.02
_SPLINE_TOLERANCE = 3e-3


def cache_folder() -> Path:
    """Where BEM results are kept: ``$WEC_KIT_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("WEC_KIT_CACHE") or user_cache_path("wec_kit"))


def highest_resolved(hull: Hull) -> float:
    """The highest frequency [rad/s] whose waves are still several panels long."""
    return float(np.sqrt(2 * np.pi * GRAVITY / (_PANELS_PER_WAVELENGTH * hull.panel_size)))


def _order_for(tolerance: float, k: float, radius: float) -> int:
    """The order past which a plane wave's partial waves are below `tolerance` on the hull."""
    order = max(6, int(k * radius))  # At low frequency, close neighbours need more than plane waves do.
    while abs(jv(order + 1, k * radius)) > tolerance:
        order += 1
    return order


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
    if evanescent_modes is None:
        evanescent_modes = 3 if np.isfinite(depth) else 0
    if whole(evanescent_modes, "evanescent_modes", 0) and np.isinf(depth):
        raise InputError("Deep water has no discrete evanescent modes. Give a finite depth, or none of them.")
    if omega is None:
        highest = float(np.clip(highest_resolved(hull), 1.0, 3.0))
        frequencies = np.linspace(0.15, highest, int(np.ceil((highest - 0.15) / 0.09)) + 1).round(6)
    else:
        frequencies = np.unique(finite(omega, "omega"))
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
        positive(tolerance, "tolerance"), float(wavenumber(frequencies[-1], depth)), hull.radius
    )
    if (count := (2 * order + 1) * (evanescent_modes + 1)) > MAX_MODES:
        raise InputError(
            f"This needs {count} partial waves, and the limit is {MAX_MODES}. Lower evanescent_modes or the "
            f"highest frequency, and check the hull's radius of {hull.radius:g} m."
        )

    fields = np.array(list(motions.values()), dtype=float)
    settings = (float(depth), float(density), order, int(evanescent_modes))
    key = fingerprint(_ALGORITHM, hull.panels, fields, frequencies, omega is None, lid, method, *settings)
    path = cache_folder() / f"{key}.nc"

    def assemble(omega: Array, tables: dict[str, Array]) -> Hydrodynamics:
        return Hydrodynamics(
            hull, tuple(motions), fields, *settings[:2], omega, *settings[2:], tables, method, lid
        )

    if cache:
        try:
            stored = read_dataset(path)
            return assemble(stored.omega.values, {name: stored[name].values for name in TABLES})
        except (FileNotFoundError, InputError, KeyError):
            pass  # Missing or damaged: solve again.
    models = [
        PanelModel(hull, panels, fields, *settings, method)
        for panels in [NO_LID, hull.lid()][: 1 + bool(lid)]
    ]

    def solve(omega: float) -> dict[str, Array]:
        share = hull.lid_share(omega) if lid else 0.0
        parts = [(weight, model.solve(omega)) for weight, model in zip((1 - share, share), models) if weight]
        return {
            name: compact(name, np.sum([weight * part[name] for weight, part in parts], axis=0))
            for name in TABLES
        }

    solved = _sweep(solve, frequencies, refinements=3 if omega is None else 0, progress=progress)
    frequencies = np.array(sorted(solved))
    result = assemble(
        frequencies, {name: np.array([solved[w][name] for w in frequencies]) for name in TABLES}
    )
    if cache:
        try:
            write_dataset(result.to_dataset(), path)
        except OSError as error:
            warnings.warn(f"The BEM result was not cached ({error}). Set WEC_KIT_CACHE.", stacklevel=2)
    return result


def _sweep(
    solve: Callable[[float], dict[str, Array]], omega: Array, refinements: int, progress: bool
) -> dict[float, dict[str, Array]]:
    """Solve at `omega`, then between them where a resonance, as of a moonpool, is too sharp to spline."""
    solved: dict[float, dict[str, Array]] = {}
    waiting = set(omega)
    for remaining in range(refinements, -1, -1):
        for frequency in progress_bar(sorted(waiting), "BEM frequencies", progress):
            solved[frequency] = solve(frequency)
        waiting = _rough_intervals(solved) if remaining else set()
    return solved


def _check_depth(hull: Hull, depth: float) -> None:
    if depth != np.inf and hull.draft > positive(depth, "depth") * (1 + 1e-9):
        raise InputError(f"The hull's draft is {hull.draft:g} m, in {depth:g} m of water. Check both units.")
    on_bed = (hull.panels[..., 2] <= -depth * (1 - 1e-9)).all(axis=1)
    if np.abs(vector_areas(hull.panels[on_bed])).any():
        raise InputError("Some panels lie on the sea bed. Remove them, or leave a gap under the hull.")
