"""The kit's own files: devices, climates and results, as versioned NetCDF."""

from typing import Any

import xarray as xr

from wec_kit.device.device import Device
from wec_kit.support.calls import checked
from wec_kit.support.storage import PathLike, damaged, labelled, read_dataset, write_dataset
from wec_kit.waves.climate import Climate, WaveClimate


@checked
def save(item: Device | WaveClimate | xr.Dataset, path: PathLike) -> None:
    """Write a device, a climate or a result to a NetCDF file, whole and atomically.

    Parameters
    ----------
    item
        What to keep.
    path
        The file. One that is there is replaced.

    Examples
    --------
    >>> wk.save(wk.Climate(hs=2, tp=8), "site.nc")
    >>> wk.load("site.nc").mean_hs
    2.0
    """
    if isinstance(item, Device | WaveClimate):
        item = item.to_dataset()
    write_dataset(item.assign_attrs(labelled("result", {}).attrs | item.attrs), path)


@checked
def load(path: PathLike) -> Any:
    """Read what `save` wrote: a `Device`, a climate, or an ``xarray.Dataset``.

    Parameters
    ----------
    path
        The file, from this release or an earlier one.
    """
    dataset = read_dataset(path)
    classes: dict[str, Any] = {"device": Device, "climate": Climate}
    kind = dataset.attrs["kind"]
    if kind == "measured climate":
        from wec_kit.waves.measured import MeasuredClimate

        classes[kind] = MeasuredClimate
    if kind not in classes:
        return dataset
    try:
        return classes[kind].from_dataset(dataset)
    except (KeyError, AttributeError, ValueError, TypeError) as error:
        raise damaged(path, error) from error
