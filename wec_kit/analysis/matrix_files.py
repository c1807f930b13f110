"""A power matrix in the forms that other tools read. Neither form has room for a format version."""

import numpy as np
import xarray as xr

from wec_kit.support.checks import InputError, one_of, positive
from wec_kit.support.storage import PathLike, write_text


def write_power_matrix(
    matrix: xr.Dataset, path: PathLike, form: str = "sam", *, width: float | None = None
) -> None:
    """Write the delivered power of a `power_matrix`, in kW.

    Parameters
    ----------
    matrix
        Of one direction.
    path
        The file to write.
    form
        "sam": the CSV of NREL's System Advisor Model, Hs by row and Te by column. SAM wants the classes of its
        resource table, so make the matrix with those `hs` and `te`. "snl-swan": its ``Power.txt``, by Hs and Tp.
    width
        For SNL-SWAN: the device's width [m] across the waves. By default the diameter of its circle.
    """
    form = one_of(form, ("sam", "snl-swan"), "form")
    if not isinstance(matrix, xr.Dataset) or matrix.attrs.get("kind") != "power matrix":
        raise InputError("Expected the result of power_matrix.")
    if matrix.sizes.get("direction", 1) > 1:
        raise InputError("These files hold one direction. Pick it, as with matrix.isel(direction=0).")
    power = (matrix.power.squeeze("direction") if "direction" in matrix.dims else matrix.power).sortby(
        ["hs", "tp"]
    )
    kilowatts = power.transpose("hs", "tp").values / 1e3
    if form == "sam":
        if width is not None:
            raise InputError('SAM\'s file has no width. Leave it out, or pass form="snl-swan".')
        rows, separator = [[0, *power.te.values], *np.column_stack([power.hs, kilowatts])], ","
    else:
        if width is None and "width" not in matrix.attrs:
            raise InputError("SNL-SWAN needs a width, and a farm has none of its own. Pass `width`.")
        across = positive(matrix.attrs["width"] if width is None else width, "width")
        listed = [across, len(power.hs), *power.hs.values, len(power.tp), *power.tp.values]
        rows, separator = [*([each] for each in listed), *kilowatts], "\t"
    write_text(path, "".join(separator.join(f"{value:.8g}" for value in row) + "\n" for row in rows))
