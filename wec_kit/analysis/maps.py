"""The objective over lines and planes of the lattice's parameters, and q for a pair."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.farm import Farm
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.parallel import Workers, check_workers, run_tasks
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angles, finite, one_of
from wec_kit.support.storage import labelled

_CHUNK = 100


def _evaluate(farm: Farm, *layouts: Array) -> xr.Dataset:
    power, q = np.array([farm.power_and_q(xy) if len(xy) else (0.0, 0.0) for xy in layouts]).T
    return labelled("layouts", {"power": ("layout", power, "W"), "q": ("layout", q, "1")})


def _map(farm: Farm, layouts: list[Array], coords: dict[str, tuple], workers: Workers) -> dict[str, tuple]:
    if not layouts:
        raise InputError("The map has no points. Give at least one value for each of its axes.")
    farm.warn_of_band()
    tasks = [tuple(layouts[start : start + _CHUNK]) for start in range(0, len(layouts), _CHUNK)]
    parts = run_tasks(partial(_evaluate, farm), tasks, "Map", identity=farm.identity, **workers)
    dims, shape = tuple(coords), [len(values) for _, values, _ in coords.values()]
    return {
        "power": (dims, np.concatenate([part.power for part in parts]).reshape(shape), "W"),
        "q": (dims, np.concatenate([part.q for part in parts]).reshape(shape), "1"),
        "n_devices": (dims, np.reshape([len(xy) for xy in layouts], shape), "1"),
    }


@checked
def lattice_map(
    problem: Problem, lattice: Lattice, axes: Mapping[str, ArrayLike], **workers: Unpack[Workers]
) -> xr.Dataset:
    """``n_devices``, ``q``, ``power`` [W] and the penalised ``objective``, as parameters vary.

    Parameters
    ----------
    problem
        The farm and the area.
    lattice
        The lattice whose other parameters are held.
    axes
        Values of any of "a", "b" [m], "alpha" and "delta" [rad]. A lattice with no device has q = 0.
    **workers
        As for `study`.
    """
    check_workers(workers)
    names = [one_of(name, PARAMETERS, "lattice parameter") for name in axes]
    values = [finite(each, name).ravel() for name, each in axes.items()]
    grid = np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(axes))
    layouts = [replace(lattice, **dict(zip(names, point))).fill(problem.area) for point in grid]
    coords = {name: (name, each, PARAMETERS[name]) for name, each in zip(names, values)}
    variables = _map(problem.farm, layouts, coords, workers)
    variables["objective"] = (names, problem.objective(variables["q"][1], variables["n_devices"][1]), "1")
    return labelled("lattice map", variables, coords, **problem.settings, held=lattice.parameters)


@checked
def pair_map(farm: Farm, distance: ArrayLike, bearing: ArrayLike, **workers: Unpack[Workers]) -> xr.Dataset:
    """``q`` and ``power`` [W] of two devices, as one moves around the other.

    Parameters
    ----------
    farm
        The devices in their climate.
    distance
        Distances [m] between the two.
    bearing
        Bearings [rad] of the second from the first, measured from the waves' main direction.
    **workers
        As for `study`.
    """
    check_workers(workers)
    distances = finite(distance, "distance").ravel()
    bearings = angles(bearing, "bearing").ravel()
    second = np.outer(distances, np.exp(1j * (bearings + farm.climate.main_direction))).ravel()
    layouts = [np.array([[0, 0], [at.real, at.imag]]) for at in second]
    coords = {"distance": ("distance", distances, "m"), "bearing": ("bearing", bearings, "rad")}
    return labelled("pair map", _map(farm, layouts, coords, workers), coords, **farm.settings)
