"""The power matrix: a device's or a farm's mean power in each sea state."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.machines.by_sea_state import device_by_sea_state
from wec_kit.support.checks import Array, InputError, finite, positive
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import labelled
from wec_kit.waves.climate import Climate
from wec_kit.waves.spectra import period_over_tp


def power_matrix(
    device: Device | Farm,
    hs: ArrayLike,
    tp: ArrayLike | None = None,
    gamma: float | None = None,
    *,
    te: ArrayLike | None = None,
    spreading: float | None = None,
    positions: ArrayLike | None = None,
    direction: ArrayLike | None = None,
) -> xr.Dataset:
    """Mean power in JONSWAP seas of each height and period.

    Parameters
    ----------
    device
        A device alone, or a `Farm`.
    hs
        Significant wave heights [m].
    tp
        Peak periods [s]. Give either these or `te`.
    gamma
        JONSWAP's peak enhancement. By default that of a farm's climate, or else 3.3.
    te
        Energy periods [s].
    spreading
        The s of cos^(2s)(θ/2). By default that of a farm's climate, or else long-crested.
    positions
        For a farm: where its devices are [m], shape (N, 2).
    direction
        Directions of travel [rad], while the devices keep their headings. By default head seas for a device,
        with no such dimension, and the main direction for a farm.

    Returns
    -------
    xarray.Dataset
        Over (direction, hs, tp), with ``te`` beside ``tp``: the delivered ``power`` [W] and the rest of the books
        of `Farm.evaluate`. For a farm, ``q``. For a device, its largest damper's ``pto_damping`` as set, and the
        significant amplitudes ``stroke`` [m] and ``pto_force`` [N], which stops at its limit.

    Examples
    --------
    >>> matrix = wk.power_matrix(wk.cases.yeu_barge(), hs=[1, 2], tp=[6, 8, 10])
    >>> matrix.power.dims
    ('hs', 'tp')
    """
    if (tp is None) == (te is None):
        raise InputError("Give the periods as either `tp` or `te`.")
    if not isinstance(device, Device | Farm) or isinstance(device, Farm) == (positions is None):
        raise InputError("Give a Device alone, or a Farm with its `positions`.")
    own = device.climate if isinstance(device, Farm) else None
    shape: dict[str, Any] = {
        "gamma": getattr(own, "gamma", 3.3) if gamma is None else positive(gamma, "gamma"),
        "spreading": getattr(own, "spreading", None) if spreading is None else spreading,
    }
    ratio, heights = period_over_tp("te", shape["gamma"]), finite(hs, "hs").ravel()
    periods = finite(tp, "tp").ravel() if te is None else finite(te, "te").ravel() / ratio
    angles = finite(
        (own.main_direction if own else 0.0) if direction is None else direction, "direction"
    ).ravel()
    if not heights.size * periods.size * angles.size:
        raise InputError("Give at least one height, one period and one direction.")

    tables = []
    for angle in progress_bar(angles, "Directions"):
        # Weighted so that the grids are as fine for the small seas as for the large.
        climate = Climate(heights[:, None], periods, 1 / (0.01 + heights[:, None] ** 2), angle, **shape)
        tables.append(
            _of_farm(device, climate, positions)
            if isinstance(device, Farm)
            else device_by_sea_state(device, climate)
        )
    units = {"stroke": "m", "pto_force": "N", "pto_damping": "N s m-1", "parked_share": "1", "q": "1"}
    variables = {
        name: (
            ("direction", "hs", "tp"),
            np.reshape([each[name] for each in tables], (-1, len(heights), len(periods))),
            units.get(name, "W"),
        )
        for name in tables[0]
    }
    coords = {
        "direction": ("direction", angles, "rad"),
        "hs": ("hs", heights, "m"),
        "tp": ("tp", periods, "s"),
    }
    coords["te"] = ("tp", periods * ratio if te is None else finite(te, "te").ravel(), "s")
    settings = {name: value for name, value in shape.items() if value is not None}
    if isinstance(device, Farm):
        return labelled("power matrix", variables, coords, name=device.settings["devices"], **settings)
    matrix = labelled(
        "power matrix", variables, coords, name=device.name, width=2 * device.radius, **settings
    )
    return matrix.squeeze("direction", drop=True) if direction is None else matrix


def _of_farm(farm: Farm, climate: Climate, positions: Any) -> dict[str, Array]:
    farm = farm.replace(climate=climate, headings=farm.heading_angles)
    placement = farm.fleet.place(positions)
    model = farm.model(placement)
    books, alone = model.account(placement)[0], model.account(placement, alone=True)[0]["power"].sum(axis=1)
    totals = {name: values.sum(axis=1) for name, values in books.items()}
    totals["parked_share"] /= len(placement.xy)
    # Where a lone device gives nothing there is nothing to gain or lose.
    return totals | {"q": np.divide(totals["power"], alone, np.ones_like(alone), where=alone > 0)}
