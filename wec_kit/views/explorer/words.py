"""The text around the map, as HTML: the readout above it, the key below it, and messages."""

import html

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from wec_kit.support.checks import InputError
from wec_kit.views.explorer.canvas import (
    DEVICE_COLOURS,
    HIGHER,
    LOWER,
    STRONGEST_TINT,
    kilowatts,
    power_scale,
    water_on_show,
)
from wec_kit.views.explorer.chart import Chart
from wec_kit.views.explorer.workbench import Workbench
from wec_kit.views.layout import summary

_NOTABLE_LENGTH = 1.0  # [m]. Less cable than this over land only cuts a corner.
_HINT = "Drag a device to move it. Double-click to add or remove one. Scroll to zoom."


def headline(result: xr.Dataset) -> str:
    """N, q and P, with the cost and the user's goal if there are such. It is plain text."""
    parts = [summary(result)]
    if "cost_of_energy" in result:
        parts.append(f"{result.cost_of_energy.item():.4g} per kWh")
    if "goal" in result:
        parts.append(f"goal {result.goal.item():.6g}")
    return ", ".join(parts)


def readout(bench: Workbench, is_editable: bool) -> str:
    """Three lines: the numbers, the verdict, and the comparison with the pinned layout or else a hint."""
    last = bench.numbers.answer.value
    if bench.numbers.error:
        return _line("wec-headline", "No result") + _line("", "See the message under the map.")
    lines = ""
    if last:
        verdict = f"✗ Not feasible: {'; '.join(last.faults)}." if last.faults else "✓ Feasible."
        lines = _line("wec-headline", headline(last.result))
        lines += _line("wec-faults" if last.faults else "", verdict + _about_cables(last.result))
        if bench.view.pinned:
            lines += _line("wec-comparison", _comparison(bench))
        elif is_editable:
            lines += _line("wec-hint", _HINT)
    if bench.numbers.is_fresh:
        return f'<div class="wec-numbers">{lines}</div>'
    return f'<div class="wec-numbers wec-stale">{lines}</div><div class="wec-busy">Recomputing…</div>'


def _line(kind: str, text: str) -> str:
    """A line too long for its place is cut short, and shown whole under the mouse."""
    safe = html.escape(text)
    return f'<div class="wec-line {kind}" title="{safe}">{safe}</div>'


def _about_cables(result: xr.Dataset) -> str:
    if "cable_length" not in result:
        return ""
    over_land = float(result.get("cable_over_land", 0))
    ashore = f", {over_land:,.0f} m of it over land" if over_land >= _NOTABLE_LENGTH else ""
    return f" {result.cable_length.item() / 1e3:.2f} km of cable{ashore}."


def _comparison(bench: Workbench) -> str:
    if bench.pinned_numbers.error:
        return "The pinned layout has no result in these conditions."
    if not bench.pinned_numbers.is_fresh:
        return "Against pinned: recomputing…"
    now = bench.numbers.answer.value.result
    pinned = bench.pinned_numbers.value.result
    parts = []
    if more := now.sizes["device"] - pinned.sizes["device"]:
        parts.append(f"N {more:+d}")
    for name, label, unit, form in [
        ("power", "power", 1e3, "{:+,.1f} kW"),
        ("cost_of_energy", "cost", 1, "{:+.4f} per kWh"),
    ]:
        if name in now and name in pinned:
            before = pinned[name].item()
            change = now[name].item() - before
            parts.append(f"{label} {form.format(change / unit)} ({100 * change / before:+.2f} %)")
    if "goal" in now:
        parts.append(f"goal {now.goal.item() - pinned.goal.item():+.4g}")
    return f"Against pinned: {', '.join(parts)}.".replace(" -", " −").replace("(-", "(−")


def key(bench: Workbench, chart: Chart) -> str:
    """The colour scales, and the meaning of each mark that is on the map."""
    scales = _power_scale(bench) + _backdrop_scale(bench, chart)
    marks = {
        "area": "area",
        "zone": "" if chart.area.exclusions.is_empty else "excluded",
        "land": "" if chart.area.land.is_empty else "land or no data",
        "cable": "cable" if bench.problem.hub or bench.problem.costs else "",
        "hub": "hub" if bench.problem.hub else "",
        "pinned": "pinned" if bench.view.pinned else "",
        "arrow": _about_arrows(bench),
    }
    items = "".join(
        f'<span><i class="wec-key-{kind}"></i>{text}</span>' for kind, text in marks.items() if text
    )
    return f'<div class="wec-scales">{scales}</div><div class="wec-marks">{items}</div>'


def _power_scale(bench: Workbench) -> str:
    last = bench.numbers.answer.value
    if not last:
        return ""
    scale = power_scale(last.result.device_power.values)
    colours = list(map(to_hex, DEVICE_COLOURS(np.linspace(0, 1, 9))))
    low, high = map(kilowatts, scale.inverse(np.array([0.0, 1.0])))
    return _scale("Device power", low, high, colours, bench.numbers.is_fresh)


def _backdrop_scale(bench: Workbench, chart: Chart) -> str:
    backdrop = bench.view.backdrop
    if backdrop == "depth":
        colours = [f"rgb(var(--wec-depth) / {each:.2f})" for each in chart.depth_opacities.repeat(2)]
        return _scale("Depth", f"{chart.depth_levels[0]:g} m", f"{chart.depth_levels[-1]:g} m", colours)
    if backdrop == "none" or bench.numbers.error or bench.waters[backdrop].error:
        return ""
    water = water_on_show(bench)
    if water is None or water.subject != bench.subject:
        waiting = (
            f"The {backdrop} follows when Optimise ends." if bench.search else f"Computing the {backdrop}…"
        )
        return f'<span class="wec-pending">{waiting}</span>'
    tints = [f"rgb({red} {green} {blue} / {STRONGEST_TINT})" for red, green, blue in (LOWER, HIGHER)]
    low = max(1 - water.reach, 0)
    return _scale(water.title, f"{low:.4g}", f"{1 + water.reach:.4g}", [tints[0], "transparent", tints[1]])


def _scale(name: str, low: str, high: str, colours: list[str], is_fresh: bool = True) -> str:
    bar = f'<i style="background-image:linear-gradient(to right,{",".join(colours)})"></i>'
    return f'<span class="{"" if is_fresh else "wec-stale"}"><b>{name}</b>{low}{bar}{high}</span>'


def _about_arrows(bench: Workbench) -> str:
    if bench.view.arrows == "none" or bench.gains.error or bench.numbers.error:
        return ""
    if bench.gains.value is None:
        return "arrows to follow…"
    longest = np.hypot(*bench.gains.value.T).max()
    if not longest:
        return "no move gains anything"
    if bench.view.arrows == "power":
        return f"longest: {_two_digits(longest)} W gained per metre"
    return f"longest: {_two_digits(100 * longest)} % saved per metre"


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def complaint(error: Exception) -> str:
    """A failure, as a message under the map."""
    text = str(error)
    if not isinstance(error, InputError):
        text = f"{type(error).__name__}: {error}"
    elif "avoid_exclusions" in text:  # The router's remedy is an argument, which the map has no control for.
        text = "Hatched zones or land leave no way for a cable. Move the hub and the devices into open water."
    return f'<div role="alert" class="wec-alert">{html.escape(text)}</div>'


def note(text: str) -> str:
    """A remark under the map, or nothing if there is no `text`."""
    return text and f'<div role="status" class="wec-note">{html.escape(text)}</div>'
