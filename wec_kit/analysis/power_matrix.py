"""The power matrix: a device's or a farm's mean power in each sea state, and the files of it that other tools read."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.interaction.delivery import TINY
from wec_kit.machines.alone import LoneMachines, device_by_sea_state, lone_machine
from wec_kit.machines.errors import SUSPECT_IN_POWER, Error, model_errors, saturation_of
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, finite, one_of, positive, warn
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import PathLike, labelled, write_text
from wec_kit.waves.climate import Climate
from wec_kit.waves.spectra import period_over_tp

_UNITS = {
    "stroke": "m",
    "pto_force": "N",
    "pto_damping": "N s m-1",
    "parked_share": "1",
    "saturated_share": "1",
    "q": "1",
}
# Of 1 m², or of the highest Hs² if that is less. Added to Hs², it gives a height of zero a weight.
_CALM = 0.01


@checked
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
    errors: bool = True,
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
    errors
        Whether to warn of power outside the BEM's frequencies, and of errors in the model of a machine. That
        takes up to a few seconds.

    Returns
    -------
    xarray.Dataset
        Over (direction, hs, tp), with ``te`` beside ``tp``: the delivered ``power`` [W] and the rest of the books
        of `Farm.evaluate`. For a farm, ``q``. For a device, its largest damper's ``pto_damping`` as set, and the
        significant amplitudes ``stroke`` [m] and ``pto_force`` [N], which stops at its limit; and the
        ``saturated_share`` of the time that its dampers are at that limit.

    Examples
    --------
    >>> matrix = wk.power_matrix(wk.cases.yeu_barge(), hs=[1, 2], tp=[6, 8, 10])
    >>> matrix.power.dims
    ('hs', 'tp')
    """
    if (tp is None) == (te is None):
        raise InputError("Give the periods as either `tp` or `te`.")
    if isinstance(device, Farm) == (positions is None):
        raise InputError("Give a Device alone, or a Farm with its `positions`.")
    own_climate = device.climate if isinstance(device, Farm) else None
    shape: dict[str, Any] = {
        "gamma": getattr(own_climate, "gamma", 3.3) if gamma is None else positive(gamma, "gamma"),
        "spreading": getattr(own_climate, "spreading", None) if spreading is None else spreading,
    }
    heights = finite(hs, "hs").ravel()
    peak_periods, energy_periods = _periods(tp, te, shape["gamma"])
    default_direction = own_climate.main_direction if own_climate else 0.0
    directions = finite(default_direction if direction is None else direction, "direction").ravel()
    if not heights.size * peak_periods.size * directions.size:
        raise InputError("Give at least one height, one period and one direction.")

    def seas(angles: ArrayLike) -> Climate:
        # Weighted so that the grids are as fine for the small seas as for the large.
        weight = 1 / (_CALM * min(heights.max(), 1) ** 2 + TINY + heights[:, None] ** 2)
        return Climate(heights[:, None], peak_periods, weight, angles, hs_width=0, **shape)

    tables = [
        _by_sea_state(device, seas(angle), positions) for angle in progress_bar(directions, "Directions")
    ]
    if errors:
        _warn_of_errors(device, seas(directions[:, None, None]), positions)

    variables = {}
    for name in tables[0]:
        values = np.reshape(
            [table[name] for table in tables], (len(directions), len(heights), len(peak_periods))
        )
        variables[name] = (("direction", "hs", "tp"), values, _UNITS.get(name, "W"))
    coords = {
        "direction": ("direction", directions, "rad"),
        "hs": ("hs", heights, "m"),
        "tp": ("tp", peak_periods, "s"),
        "te": ("tp", energy_periods, "s"),
    }
    settings = {name: value for name, value in shape.items() if value is not None}
    if isinstance(device, Farm):
        return labelled("power matrix", variables, coords, name=device.settings["devices"], **settings)
    matrix = labelled(
        "power matrix", variables, coords, name=device.name, width=2 * device.radius, **settings
    )
    return matrix.squeeze("direction", drop=True) if direction is None else matrix


def _periods(tp: ArrayLike | None, te: ArrayLike | None, gamma: float) -> tuple[Array, Array]:
    """The peak periods and the energy periods [s], from whichever are given."""
    te_over_tp = period_over_tp("te", gamma)
    if te is None:
        peak_periods = finite(tp, "tp").ravel()
        return peak_periods, peak_periods * te_over_tp
    energy_periods = finite(te, "te").ravel()
    return energy_periods / te_over_tp, energy_periods


def _in_seas(farm: Farm, climate: Climate) -> Farm:
    """The farm in another `climate`, with its devices facing as they did."""
    return farm.replace(climate=climate, headings=farm.heading_angles)


def _by_sea_state(subject: Device | Farm, climate: Climate, positions: Any) -> dict[str, Array]:
    if isinstance(subject, Device):
        return device_by_sea_state(subject, climate)
    farm = _in_seas(subject, climate)
    placement = farm.fleet.place(positions)
    model = farm.model(placement)
    totals = {name: values.sum(axis=1) for name, values in model.account(placement).books.items()}
    totals["parked_share"] /= len(placement.xy)
    alone = model.account(placement, alone=True).books["power"].sum(axis=1)
    # Where a lone device gives nothing there is nothing to gain or lose.
    return totals | {"q": np.divide(totals["power"], alone, np.ones_like(alone), where=alone > 0)}


def _warn_of_errors(subject: Device | Farm, climate: Climate, positions: Any) -> None:
    if isinstance(subject, Device):
        Farm(subject, climate, headings=0).warn_of_band()
        if subject.is_nonlinear:
            _warn_of_saturation(lone_machine(subject, climate))
        return
    farm = _in_seas(subject, climate)
    placement = farm.fleet.place(positions)
    model = farm.model(placement)
    farm.warn_of_band(model.sea.grid)
    if farm.fleet.is_nonlinear:
        # Each entry is read on its own, so saturation is judged by the worst one and not by their mean.
        _warn_of_saturation(farm.ladder)
        for message in (
            model_errors(model, placement, with_shortcut=True)._replace(saturation=Error()).complaints()
        ):
            warn(message)


def _warn_of_saturation(lone: LoneMachines) -> None:
    state, error = saturation_of(lone).worst()
    climate = lone.sea.climate
    if abs(error) > SUSPECT_IN_POWER:
        warn(
            f"Linearising the force limit and the drag puts the power off in some seas, such as by {error:+.0%} "
            f"at Hs {climate.hs[state]:g} m and Tp {climate.tp[state]:.3g} s. Take the entries that matter from "
            "`simulate`. A device's matrix shows the seas at risk in `saturated_share`."
        )


# Files for other tools. Neither form has room for a format version.


@checked
def write_power_matrix(
    matrix: xr.Dataset, path: PathLike, form: str = "sam", *, width: float | None = None
) -> None:
    """Write a `power_matrix` for another tool, in kW.

    Parameters
    ----------
    matrix
        Of one direction.
    path
        The file to write.
    form
        "sam": the delivered power, as the CSV of NREL's System Advisor Model, Hs by row and Te by column. SAM
        wants the classes of its resource table, so make the matrix with those `hs` and `te`.

        "snl-swan": the absorbed power, as its ``Power.txt``, by Hs and Tp. SNL-SWAN takes that power out of the
        waves to make the wake, so the efficiency and the rating do not count. Drag's loss is left out.
    width
        For SNL-SWAN: the device's width [m] across the waves. By default the diameter of its circle.
    """
    form = one_of(form, ("sam", "snl-swan"), "form")
    if matrix.attrs.get("kind") != "power matrix":
        raise InputError("Expected the result of power_matrix.")
    if matrix.sizes.get("direction", 1) > 1:
        raise InputError("These files hold one direction. Pick it, as with matrix.isel(direction=0).")
    if "direction" in matrix.dims:
        matrix = matrix.squeeze("direction")
    matrix = matrix.sortby(["hs", "tp"]).transpose("hs", "tp")
    if form == "sam" and width is not None:
        raise InputError('SAM\'s file has no width. Leave it out, or pass form="snl-swan".')
    write_text(path, _sam_text(matrix) if form == "sam" else _snl_swan_text(matrix, width))


def _sam_text(matrix: xr.Dataset) -> str:
    heading = [0, *matrix.te.values]
    rows = np.column_stack([matrix.hs, matrix.power / 1e3])
    return _text([heading, *rows], ",")


def _snl_swan_text(matrix: xr.Dataset, width: float | None) -> str:
    if width is None and "width" not in matrix.attrs:
        raise InputError("SNL-SWAN needs a width, and a farm has none of its own. Pass `width`.")
    if "absorbed_power" not in matrix:
        raise InputError(
            "SNL-SWAN needs `absorbed_power`, which this matrix lacks. Make it again with power_matrix."
        )
    across = positive(matrix.attrs["width"] if width is None else width, "width")
    heading = [across, matrix.sizes["hs"], *matrix.hs.values, matrix.sizes["tp"], *matrix.tp.values]
    one_to_a_line = [[value] for value in heading]
    return _text([*one_to_a_line, *matrix.absorbed_power.values / 1e3], "\t")


def _text(rows: list, separator: str) -> str:
    lines = [separator.join(f"{value:.8g}" for value in row) for row in rows]
    return "\n".join(lines) + "\n"
