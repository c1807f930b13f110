"""The explorer's picture: a farm over its wave field, whose devices the mouse can move."""

import base64
import io
from pathlib import Path

import anywidget
import numpy as np
import traitlets
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import Colormap, to_hex
from PIL import Image

from wec_kit.layouts.area import Area
from wec_kit.layouts.export import cable_routes, layout_text
from wec_kit.support.checks import Array
from wec_kit.views.surface import AMPLITUDE_COLOURS

_PIXELS = 130
_AMPLITUDE_RANGE = 0.6  # On either side of 1.
_DEVICE_COLOURS = colormaps["viridis"]
_DEVICE_Q = (0.5, 1.2)  # The ends of the colour scale, fixed so that colours compare between layouts.


class Canvas(anywidget.AnyWidget):
    """The browser draws `scene`, and sets `edit`. Both use metres right and down from the top left."""

    _esm = (Path(__file__).parent / "canvas.js").read_text(encoding="utf-8")
    scene = traitlets.Dict().tag(sync=True)
    edit = traitlets.Dict().tag(sync=True)

    def __init__(self, area: Area) -> None:
        super().__init__()
        self.area = area
        low, high = area.bounds + 0.16 * area.side * np.array([[-1], [1]])
        self._top_left, self._size = np.array([low[0], high[1]]), high - low
        counts = np.ceil(_PIXELS * self._size / self._size.max()).astype(int)
        self.x, self.y = (
            start + (np.arange(n) + 0.5) * span / n for start, span, n in zip(low, self._size, counts)
        )

    def to_screen(self, xy: Array) -> Array:
        """Positions [m] as the browser has them."""
        return (xy - self._top_left) * [1, -1]

    def from_screen(self, xy: Array) -> Array:
        """The inverse of `to_screen`. What is off the picture comes back to its edge, where it can be picked up."""
        margin = self._size.max() / 60
        return np.clip(xy, margin, self._size - margin) * [1, -1] + self._top_left

    def _path(self, segments: Array) -> str:
        return "".join(
            "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*each) for each in self.to_screen(segments).reshape(-1, 4)
        )

    def clear(self) -> None:
        """Leave only the area's outline."""
        if self.scene:
            self.scene = self.scene | {"water": "", "arrow": "", "cables": "", "csv": "", "devices": []}

    def show(self, result: xr.Dataset, field: xr.Dataset, editable: bool, broken: Array) -> None:
        """Draw an evaluation over a wave field on this canvas's `x` and `y`. Devices in `broken` break a rule."""
        pieces = [ends for route in cable_routes(result) for ends in zip(route, route[1:])]
        decade = 10 ** np.floor(np.log10(self._size[0] / 4))
        shade = 0.5 + (np.abs(field.total.values[::-1]) - 1) / (2 * _AMPLITUDE_RANGE)
        buffer = io.BytesIO()
        Image.fromarray(AMPLITUDE_COLOURS(shade, bytes=True)[..., :3]).save(buffer, "PNG", compress_level=1)
        colours = _DEVICE_COLOURS(np.interp(result.device_q, _DEVICE_Q, (0.0, 1.0)))
        at = self.to_screen(np.column_stack([result.x, result.y])).tolist()
        shaft = 0.04 * self.area.side * np.exp(1j * field.attrs["direction"])
        tip = complex(*self._top_left) + 0.07 * self.area.side * (1 - 1j) + shaft
        arrow = np.array([[tip, tip - back * shaft] for back in (2, 0.6 + 0.4j, 0.6 - 0.4j)])
        self.scene = {
            "size": self._size.tolist(),
            "water": f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}",
            "outline": self._path(self.area.edges),
            "arrow": self._path(np.stack([arrow.real, arrow.imag], axis=-1)),
            "radius": self._size.max() / 60,
            "cables": self._path(np.reshape(pieces, (-1, 2, 2))),
            "scale": max(each * decade for each in (1, 2, 5) if each * decade <= self._size[0] / 4),
            "editable": editable,
            "csv": layout_text(result, self.area, as_csv=True),
            "devices": [
                {
                    "x": x,
                    "y": y,
                    "colour": to_hex(colour),
                    "label": f"Device {index}: {power / 1e3:.1f} kW",
                    "broken": bool(broken[index]),
                }
                for index, ((x, y), colour, power) in enumerate(zip(at, colours, result.device_power.values))
            ],
        }


def legend(isolated_power: float) -> str:
    """The canvas's two colour scales, as HTML."""

    def scale(name: str, low: str, high: str, colours: Colormap) -> str:
        stops = ",".join(to_hex(colour) for colour in colours(np.linspace(0, 1, 9)))
        bar = f"display:inline-block;width:110px;height:10px;background:linear-gradient(to right,{stops})"
        return f'<div style="line-height:1.5">{name}: {low} <span style="{bar}"></span> {high}</div>'

    low, high = (f"{q * isolated_power / 1e3:.3g} kW" for q in _DEVICE_Q)
    amplitudes = (f"{1 - _AMPLITUDE_RANGE:g}", f"{1 + _AMPLITUDE_RANGE:g}")
    return scale("Device power", low, high, _DEVICE_COLOURS) + scale(
        "Wave amplitude over incident", *amplitudes, AMPLITUDE_COLOURS
    )
