"""A power matrix in the forms that other tools read. Neither form has room for a format version."""

import numpy as np
import xarray as xr

from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError, one_of, positive
from wec_kit.support.storage import PathLike, write_text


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
