"""The explorer's first state, from a lattice, positions, a result or a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.stored import load
from wec_kit.support.checks import InputError, points
from wec_kit.support.storage import positions
from wec_kit.views.explorer.state import Conditions, State

_CELLS = 18  # Of the default lattice in the area. With the nodes on its boundary, that is 17 to 25 devices.


def first_state(problem: Problem, layout: Any) -> State:
    """The state that shows `layout` in the problem as it was given."""
    state = _default_state(problem)
    if isinstance(layout, str | os.PathLike):
        layout = _read(Path(layout), problem)
    if size := problem.farm.fleet.size:
        if layout is None or isinstance(layout, Lattice):
            raise InputError(
                f"The farm lists {size} devices or headings, and a lattice would change their number. "
                "Give the explorer their positions: Explorer(problem, xy)."
            )
        return state.with_positions(_positions_of(layout))
    if layout is None:
        return state
    if isinstance(layout, Lattice):
        return state.with_setting("lattice", layout)
    return state.with_layout(_positions_of(layout), _lattice_of(layout), problem.area)


def _default_state(problem: Problem) -> State:
    farm = problem.farm
    step = max(np.sqrt(problem.area.size / _CELLS), problem.min_spacing)
    spreading = getattr(farm.climate, "spreading", None) or 0
    lone_power = farm.evaluate(_compact_layout(problem), errors=False).isolated_power_density
    return State(
        mode="lattice",
        lattice=Lattice(step, step, np.pi / 4, np.pi / 2),
        free_points=None,
        hub=problem.hub,
        conditions=Conditions(heading=0, spreading=spreading, pto=1.0, frequencies=farm.frequency_label),
        min_q=problem.min_q,
        period=round(2 * np.pi / float(lone_power.idxmax()), 1),  # The wave that gives the most power.
    )


def _compact_layout(problem: Problem) -> np.ndarray:
    """A small legal layout: one device, or a square of as many as the farm lists."""
    count = problem.farm.fleet.size or 1
    return problem.min_spacing * np.column_stack(np.divmod(np.arange(count), np.ceil(np.sqrt(count))))


def _read(path: Path, problem: Problem) -> Any:
    if path.suffix.lower() == ".nc":
        return load(path)
    from wec_kit.readers.sites.site import read_layout

    return read_layout(path, problem.area)


def _positions_of(layout: Any) -> np.ndarray:
    if isinstance(layout, xr.Dataset):
        layout = positions(layout)
        if not len(layout):
            raise InputError(
                "This run found no feasible layout. Open the explorer without it: Explorer(problem)."
            )
    try:
        return points(layout, "The layout")
    except InputError as error:
        raise InputError(f"{error} The explorer also opens a Lattice, a result or a layout file.") from None


def _lattice_of(layout: Any) -> Lattice | None:
    """The lattice that a run reports, if it does."""
    names = [*PARAMETERS, "origin_x", "origin_y"]
    if not isinstance(layout, xr.Dataset) or not all(name in layout for name in names):
        return None
    a, b, alpha, delta, origin_x, origin_y = (layout[name].item() for name in names)
    if np.isnan(a):  # A study pads the runs that have none.
        return None
    return Lattice(a, b, alpha, delta, (origin_x, origin_y))
