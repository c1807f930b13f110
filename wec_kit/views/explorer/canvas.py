"""The map as a widget: what the browser is to draw, and what the mouse did there."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex
from PIL import Image
from scipy.spatial.distance import cdist

from wec_kit.layouts.export import cable_routes, layout_text
from wec_kit.support.checks import Array
from wec_kit.support.storage import positions
from wec_kit.views.explorer.assessment import misplaced
from wec_kit.views.explorer.chart import Chart
from wec_kit.views.explorer.state import MAX_DEVICES
from wec_kit.views.explorer.water import Water
from wec_kit.views.explorer.workbench import Workbench

DEVICE_COLOURS = colormaps["viridis"]
# Waves are tinted purple where they are lower and orange where higher. Undisturbed water stays clear, so that it
# has the colour of the notebook's theme.
LOWER, HIGHER = (122, 92, 214), (235, 145, 30)
STRONGEST_TINT = 0.85
_LEAST_SPREAD = 2e-3  # Of the devices' mean power. Smaller differences are within the solver's error.
_FOLDER = Path(__file__).parent


def _script() -> str:
    """The browser's modules, unchanged, and the call of load.js that imports them."""
    # Each comes after those that it imports.
    names = (
        "load.js",
        "state.js",
        "drawing.js",
        "controls.js",
        "map.js",
    )
    sources = {name: (_FOLDER / name).read_text(encoding="utf-8") for name in names}
    loader = sources.pop("load.js")
    return f"{loader}\nexport default (await load({json.dumps(sources)})).default;\n"


class Canvas(anywidget.AnyWidget):
    """The map of a `chart`. All of its traits are in the chart's screen coordinates.

    Attributes
    ----------
    site, scene, water
        What the browser draws: the fixed parts, the farm, and the picture of the waves.
    edit
        The browser's last request to move, add, remove or select.
    answered
        The ``id`` of the last edit that `scene` takes account of.
    window
        The part of the map that the browser shows. It is empty until a browser does.
    presses
        A count of the mouse's presses in the explorer, by which one drag of a slider is told from the next.
    displays
        How many outputs in the browser show the map.
    """

    _esm = _script()
    _css = (_FOLDER / "explorer.css").read_text(encoding="utf-8")
    site = traitlets.Dict().tag(sync=True)
    scene = traitlets.Dict().tag(sync=True)
    water = traitlets.Dict().tag(sync=True)
    edit = traitlets.Dict().tag(sync=True)
    answered = traitlets.Unicode().tag(sync=True)
    window = traitlets.Dict().tag(sync=True)
    presses = traitlets.Int().tag(sync=True)
    displays = traitlets.Int().tag(sync=True)

    def __init__(self, chart: Chart, is_editable: bool) -> None:
        super().__init__(site=chart.description() | {"is_editable": is_editable})
        self.chart = chart
        self._pictured: Water | None = None
        self._exported: tuple[xr.Dataset | None, str] = (None, "")

    def to_screen(self, xy: Array) -> Array:
        """Positions [m] as the browser has them."""
        return self.chart.to_screen(xy)

    def from_screen(self, xy: Array) -> Array:
        """The inverse of `to_screen`. What is beyond the map comes back to its edge, where it can be picked up."""
        return np.clip(self.chart.from_screen(xy), *self.chart.world.corners)

    def show(self, bench: Workbench) -> None:
        """Draw the design on show. What was computed for an earlier one is marked as stale."""
        problem = bench.problem
        water = water_on_show(bench)
        if water is not self._pictured:
            self._pictured = water
            self.water = {} if water is None else {"href": _image(water), **self.chart.box(water.window)}
        self.scene = self._farm(bench) | {
            "hub": problem.hub and self._point(problem.hub),
            "pinned": self._pinned(bench),
            "selected": bench.view.selected,
            "spacing": problem.min_spacing,
            "radius": float(problem.farm.fleet.radii.max()),
            "direction": float(np.degrees(problem.farm.climate.main_direction)),
            "backdrop": bench.view.backdrop,
            "is_fresh": bench.numbers.is_fresh,
            "is_water_fresh": water is not None and water.subject == bench.subject,
        }

    def _farm(self, bench: Workbench) -> dict[str, Any]:
        xy = bench.design.xy
        if bench.numbers.error or not 0 < len(xy) <= MAX_DEVICES:
            return {
                "devices": [],
                "cables": [],
                "arrows": [],
                "csv": "",
                "farm": self.chart.box(self.chart.site),
            }
        # Until the new numbers come, the last ones lend their colours and cables, if they are of as many devices.
        last = bench.numbers.answer.value
        result = last.result if last and last.result.sizes["device"] == len(xy) else None
        # Cables follow one device in a drag, but would make a tangle of a whole new layout.
        is_alike = result is not None and (positions(result) != xy).any(axis=1).sum() <= 1
        return {
            "devices": self._devices(bench, result),
            "cables": self._cables(last.result) if is_alike else [],
            "arrows": _arrows(bench.gains.value),
            "csv": self._csv(last.result) if bench.numbers.is_fresh else "",
            "farm": self.chart.box(self.chart.farm(xy)),
        }

    def _devices(self, bench: Workbench, result: xr.Dataset | None) -> list[dict[str, Any]]:
        xy = bench.design.xy
        colours: list[str | None] = [None] * len(xy)
        figures = ["recomputing…"] * len(xy)
        if result is not None:
            power = result.device_power.values
            colours = list(map(to_hex, DEVICE_COLOURS(power_scale(power)(power))))
            if bench.numbers.is_fresh:
                figures = [
                    f"{kilowatts(each)}, q = {q:.3f}" for each, q in zip(power, result.device_q.values)
                ]
        is_crowded, is_outside = misplaced(bench.problem, xy)
        is_broken = (is_crowded | is_outside).tolist()
        return [
            {
                "x": x,
                "y": y,
                "colour": colours[i],
                "label": f"Device {i}: {figures[i]}",
                "broken": is_broken[i],
            }
            for i, (x, y) in enumerate(self.to_screen(xy).tolist())
        ]

    def _cables(self, result: xr.Dataset) -> list[dict[str, Any]]:
        """Each cable's ends, as numbers of devices and then the hub, so that it can follow them in a drag."""
        nodes = positions(result)
        if "hub_x" in result:
            nodes = np.vstack([nodes, [result.hub_x.item(), result.hub_y.item()]])
        return [
            {
                "ends": cdist(route[[0, -1]], nodes).argmin(axis=1).tolist(),
                "bends": list(map(self._point, route[1:-1])),
            }
            for route in cable_routes(result)
        ]

    def _pinned(self, bench: Workbench) -> dict[str, Any]:
        pinned = bench.view.pinned
        if pinned is None:
            return {"devices": [], "hub": None}
        return {
            "devices": list(map(self._point, pinned.points)),
            "hub": pinned.hub and self._point(pinned.hub),
        }

    def _point(self, at: Any) -> dict[str, float]:
        x, y = self.to_screen(np.asarray(at)).tolist()
        return {"x": x, "y": y}

    def _csv(self, result: xr.Dataset) -> str:
        if result is not self._exported[0]:
            self._exported = (result, layout_text(result, self.chart.area, as_csv=True))
        return self._exported[1]


def water_on_show(bench: Workbench) -> Water | None:
    """The last picture of the chosen backdrop, if that is of waves and the design has a result."""
    job = bench.waters.get(bench.view.backdrop)
    return None if job is None or bench.numbers.error else job.answer.value


def power_scale(power: Array) -> Normalize:
    """The scale of the devices' colours: from the least `power` to the most."""
    middle = (power.min() + power.max()) / 2
    spread = max(np.ptp(power), _LEAST_SPREAD * power.mean())
    return Normalize(middle - spread / 2, middle + spread / 2)


def kilowatts(power: float) -> str:
    """A device's `power` [W], to four digits."""
    return f"{power / 1e3:#.4g}".rstrip(".") + " kW"


def _arrows(gains: Array | None) -> list[dict[str, float]]:
    """The gains on the screen, as shares of the largest."""
    if gains is None or not gains.any():
        return []
    shares = gains / np.hypot(*gains.T).max()
    return [{"x": east, "y": -north} for east, north in shares.tolist()]


def _image(water: Water) -> str:
    change = np.nan_to_num(water.ratio[::-1] - 1) / water.reach
    colour = np.where(change[..., None] < 0, LOWER, HIGHER)
    opacity = 255 * STRONGEST_TINT * np.minimum(np.abs(change), 1)
    buffer = io.BytesIO()
    Image.fromarray(np.dstack([colour, opacity]).astype(np.uint8)).save(buffer, "PNG", compress_level=1)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
