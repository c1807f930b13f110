"""The kit's own files: devices, climates and results, as versioned NetCDF."""

from typing import Any

import xarray as xr

from wec_kit.device.device import Device
from wec_kit.support.checks import InputError
from wec_kit.support.storage import PathLike, damaged, labelled, read_dataset, write_dataset
from wec_kit.waves.climate import Climate, WaveClimate
from wec_kit.waves.measured import MeasuredClimate

_CLASSES: dict[str, Any] = {"device": Device, "climate": Climate, "measured climate": MeasuredClimate}


def save(item: Device | WaveClimate | xr.Dataset, path: PathLike) -> None:
    """Write a device, a climate or a result to a NetCDF file, whole and atomically."""
    if isinstance(item, Device | WaveClimate):
        item = item.to_dataset()
    if not isinstance(item, xr.Dataset):
        raise InputError(
            f"A {type(item).__name__} cannot be saved. Save a device, a climate or a result; "
            "write_layout takes positions."
        )
    write_dataset(item.assign_attrs(labelled("result", {}).attrs | item.attrs), path)


def load(path: PathLike) -> Any:
    """Read what `save` wrote: a `Device`, a climate, or an ``xarray.Dataset``."""
    dataset = read_dataset(path)
    if dataset.attrs["kind"] not in _CLASSES:
        return dataset
    try:
        return _CLASSES[dataset.attrs["kind"]].from_dataset(dataset)
    except (KeyError, AttributeError, ValueError, TypeError) as error:
        raise damaged(path, error) from error
