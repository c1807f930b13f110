"""Which layer of a file to read, and which of its features."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wec_kit.readers.choices import check_only_one, check_present
from wec_kit.readers.sites.drawing import Drawing, Shape
from wec_kit.readers.sites.labels import feature_names, is_excluded
from wec_kit.support.checks import InputError

Pick = int | str | Sequence[int | str] | None

OTHER_LAYER = -1  # The feature number of zones that come from a layer of their own.
_MOST_LISTED = 8


def pick_layer(
    name: str, layers: dict[str, Drawing], layer: str | None, is_wanted: Callable[[Shape], bool]
) -> Drawing:
    """The user's `layer`, or the only one with wanted shapes; with the shapes of layers named as exclusions."""
    check_present(name, "layer", layer, layers)
    zones = [each for each in layers if len(layers) > 1 and each != layer and is_excluded({"": each})]
    if layer is None:
        layer = _only_layer(name, layers, zones, is_wanted)

    drawing = layers[layer]
    shapes = list(drawing.shapes)
    for zone in zones:
        if zone != layer:
            shapes += _as_exclusions(name, zone, layers[zone], drawing)
    return drawing._replace(shapes=shapes)


def _only_layer(
    name: str, layers: dict[str, Drawing], zones: list[str], is_wanted: Callable[[Shape], bool]
) -> str:
    candidates = [
        layer
        for layer, drawing in layers.items()
        if layer not in zones and (drawing.form == "table" or any(map(is_wanted, drawing.shapes)))
    ]
    check_only_one(name, "layer", candidates)
    return (candidates or list(layers))[0]


def _as_exclusions(name: str, layer: str, zones: Drawing, main: Drawing) -> list[Shape]:
    if zones.system != main.system:
        raise InputError(
            f"{name}: the layer {layer!r} is in another system. Save it as a file for `exclusions`."
        )
    scale = (1.0 if zones.unit is None else zones.unit) / (1.0 if main.unit is None else main.unit)
    return [
        Shape([ring * scale for ring in shape.rings], OTHER_LAYER, {"exclusion": True})
        for shape in zones.shapes
    ]


def pick_features(name: str, shapes: list[Shape], pick: Any) -> set[int]:
    """The numbers of the features that have one of these numbers, or one of these labels."""
    if pick is None:
        return set()
    found: set[int] = set()
    for wanted in pick if np.iterable(pick) and not isinstance(pick, str) else [pick]:
        matching = {shape.feature for shape in shapes if _matches(shape, wanted)}
        if not matching:
            raise InputError(f"{name} has no feature {wanted!r}. It has {some_features(shapes)}.")
        found |= matching
    return found


def _matches(shape: Shape, wanted: Any) -> bool:
    if not isinstance(wanted, str):
        return np.array_equal(wanted, shape.feature)
    return wanted.strip().lower() in (str(value).strip().lower() for value in shape.labels.values())


def some_features(shapes: list[Shape]) -> str:
    """The first few features by number and name, and how to pick one, for a message."""
    names = feature_names({shape.feature: shape.labels for shape in shapes if shape.feature != OTHER_LAYER})
    listed = [f"{number} {label!r}" if label else str(number) for number, label in names.items()]
    text = ", ".join(listed[:_MOST_LISTED])
    if len(listed) > _MOST_LISTED:
        text += f" and {len(listed) - _MOST_LISTED} more"

    number, label = next(iter(names.items()), (0, ""))
    is_unique = bool(label) and {shape.feature for shape in shapes if _matches(shape, label)} == {number}
    return f"{len(names)} feature(s): {text}. Pick as in feature={label if is_unique else number!r}"
