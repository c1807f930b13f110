"""Drawings that name things, for the lessons. They are not to scale."""

from typing import Any

import numpy as np
from matplotlib.patches import Arc, Circle, Rectangle

from wec_kit.support.checks import one_of
from wec_kit.views.style import COLOURS, Figure, drawing, panels

_WATER, _MARK = "#d6ebf7", COLOURS[1]


def _arrow(axes: Any, start: Any, end: Any, both: bool = False, colour: str = "k") -> None:
    style = {
        "arrowstyle": "<->" if both else "->",
        "color": colour,
        "shrinkA": 0,
        "shrinkB": 0,
        "linewidth": 1.4,
    }
    axes.annotate("", tuple(end), tuple(start), arrowprops=style)


def _label(axes: Any, x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center", "fontsize": 11, **style})


def _sea(axes: Any, amplitude: float) -> None:
    x = np.linspace(0, 10, 300)
    surface = amplitude * np.cos(2 * np.pi * (x - 1.5) / 4)
    axes.fill_between(x, -2.6, surface, color=_WATER)
    axes.plot(x, surface, color=COLOURS[0])
    axes.fill_between([0, 10], -2.85, -2.6, color="0.6")


def _wave(axes: Any) -> None:
    _sea(axes, 0.5)
    axes.plot([0, 10], [0, 0], "--", color="0.4", linewidth=0.8)
    _arrow(axes, (1.5, 0.8), (5.5, 0.8), both=True)
    _label(axes, 3.5, 1.05, "wavelength λ = 2π / k")
    _arrow(axes, (5.5, 0), (5.5, 0.5), both=True)
    _label(axes, 5.5, -0.3, "amplitude")
    _arrow(axes, (8.8, 0), (8.8, -2.6), both=True)
    _label(axes, 9.4, -1.4, "depth h")
    _arrow(axes, (7, 0.8), (9, 0.8))
    _label(axes, 8, 1.05, "travels along x")
    for depth, radius in [(-0.7, 0.36), (-1.45, 0.2), (-2, 0.1)]:
        axes.add_patch(Circle((1.5, depth), radius, fill=False, color=_MARK))
    _label(axes, 2.1, -1.4, "the water goes round,\nless so further down", ha="left", color=_MARK)
    axes.set(xlim=(0, 10), ylim=(-2.9, 1.3))


def _barge(axes: Any) -> None:
    _sea(axes, 0.2)
    axes.add_patch(Rectangle((3.4, -1.5), 1.7, 2.9, facecolor=COLOURS[4], edgecolor="k", zorder=3))
    _label(axes, 4.25, -0.3, "barge\nmass M", zorder=4)
    axes.add_patch(Rectangle((8, -2.6), 0.25, 4.1, color="0.45", zorder=3))
    _label(axes, 8.4, 1, "fixed\nframe", ha="left")
    axes.plot([5.1, *np.linspace(5.8, 7.3, 12), 8], 1.2 + 0.14 * np.array([0, 0, *5 * [1, -1], 0, 0]), "k")
    _label(axes, 6.55, 1.6, "spring K")
    for x, y in [([5.1, 6.6], [0.55, 0.55]), ([6.6, 6.6], [0.43, 0.67]), ([7, 8], [0.55, 0.55])]:
        axes.plot(x, y, "k")
    axes.plot([6.2, 7, 7, 6.2], [0.73, 0.73, 0.37, 0.37], "k")
    _label(axes, 6.55, -0.45, "damper C:\nthe generator")
    _arrow(axes, (3.5, -1.85), (5, -1.85), both=True, colour=_MARK)
    _label(axes, 4.25, -2.2, "surge", color=_MARK)
    _arrow(axes, (0.6, 0.7), (2.4, 0.7))
    _label(axes, 1.5, 1, "waves")
    axes.set(xlim=(0, 10), ylim=(-2.9, 1.9))


def _lattice(axes: Any) -> None:
    alpha, delta = np.radians([22, 72])
    row, column = 1.5 * np.exp(1j * alpha), 1.15 * np.exp(1j * (alpha + delta))
    nodes = (np.arange(-6, 8)[:, None] * row + np.arange(-6, 8) * column).ravel()
    inside = (np.minimum(nodes.real, nodes.imag) >= 0) & (np.maximum(nodes.real, nodes.imag) <= 5)
    near = ~inside & (nodes.imag > -0.2)
    axes.add_patch(Rectangle((0, 0), 5, 5, facecolor=_WATER, edgecolor="0.3"))
    axes.plot(nodes.real[inside], nodes.imag[inside], "ko", markersize=7)
    axes.plot(nodes.real[near], nodes.imag[near], "o", color="0.6", markerfacecolor="none")
    at = row + column
    axes.plot([at.real, at.real + 1.4], [at.imag, at.imag], "--", color="0.3", linewidth=1)
    for step, name, offset in [(row, "b", 0.75 * row + 0.25j), (column, "a", 0.7 * column - 0.22)]:
        _arrow(axes, (at.real, at.imag), ((at + step).real, (at + step).imag), colour=_MARK)
        _label(axes, (at + offset).real, (at + offset).imag, name, color=_MARK, fontsize=14)
    for start, stop, radius, name in [(0, alpha, 0.95, "α"), (alpha, alpha + delta, 0.4, "δ")]:
        axes.add_patch(
            Arc((at.real, at.imag), 2 * radius, 2 * radius, theta1=np.degrees(start), theta2=np.degrees(stop))
        )
        middle = at + (radius + 0.22) * np.exp(0.5j * (start + stop))
        _label(axes, middle.real, middle.imag, name, fontsize=14)
    _arrow(axes, (-1.7, 2.1), (-0.5, 2.1))
    _label(axes, -1.1, 2.35, "waves")
    _label(axes, 2.5, -0.45, "filled nodes are in the area, and get a device", backgroundcolor="w")
    axes.set(xlim=(-1.9, 6.2), ylim=(-0.8, 5.5))


def _pair(axes: Any) -> None:
    for x in np.arange(-3.4, 5, 0.9):
        axes.plot([x, x], [-1.3, 3], color=COLOURS[5], linewidth=1)
    for radius in np.arange(0.7, 4.5, 0.9):
        axes.add_patch(Circle((0, 0), radius, fill=False, color=_MARK, alpha=0.7 / radius**0.7))
    axes.plot([0, 3], [0, 2], "ks", markersize=11)
    _arrow(axes, (0, 0), (2.87, 1.91))
    axes.plot([0, 3, 3], [0, 0, 2], "--", color="0.3", linewidth=1)
    axes.add_patch(Arc((0, 0), 2.2, 2.2, theta1=0, theta2=33.7))
    white = {"backgroundcolor": "w"}
    for x, y, text in [
        (1.35, 1.3, "d"),
        (1.4, 0.4, "β"),
        (1.9, -0.35, "d cos β"),
        (-0.1, -0.55, "first"),
        (3.1, 2.5, "second"),
    ]:
        _label(axes, x, y, text, **white)
    _arrow(axes, (-3.3, 2.2), (-1.9, 2.2))
    _label(axes, -2.3, 2.65, "crests of the sea", color=COLOURS[0], **white)
    _label(axes, -2.1, -0.9, "the first's own wave", color=_MARK, **white)
    axes.set(xlim=(-3.7, 4.8), ylim=(-1.3, 3))


@drawing
def sketch(name: str) -> Figure:
    """A labelled drawing: "wave", "barge", "lattice" or "pair"."""
    drawings = {"wave": _wave, "barge": _barge, "lattice": _lattice, "pair": _pair}
    figure, (axes,) = panels(size=(6, 4.6) if name == "lattice" else (7.2, 3.5))
    drawings[one_of(name, drawings, "sketch")](axes)
    axes.set(aspect="equal")
    axes.set_axis_off()
    return figure
