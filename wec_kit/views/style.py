"""What all figures share. None touches pyplot's global state."""

import io
from collections.abc import Iterable, Mapping
from functools import wraps
from itertools import cycle
from typing import Any, cast

import matplotlib.figure
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.support.calls import Public, checked
from wec_kit.support.checks import Array, InputError

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv*P"
OMEGA = "Frequency ω [rad/s]"
PARAMETER_LABELS = {"a": "a [m]", "b": "b [m]", "alpha": "α [°]", "delta": "δ [°]"}


class Figure(matplotlib.figure.Figure):
    """A Matplotlib figure that shows itself in a notebook."""

    def png(self, dpi: int = 100, trim: bool = True) -> bytes:
        """The figure as a PNG image. `trim` fits it to its contents: equal axes can push labels off the edge."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight" if trim else None)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def drawing(view: Public) -> Public:
    """`checked`, for a view. Given a result of another kind, it says what it draws, and not what xarray lacks."""

    @wraps(view)
    def draw(*arguments: Any, **options: Any) -> Any:
        try:
            return view(*arguments, **options)
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            subject, *_ = str(view.__doc__).splitlines()
            raise InputError(
                f"views.{view.__name__} cannot draw this ({error}). It draws: {subject}"
            ) from error

    return cast(Public, checked(draw))


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 3.6), **options: Any
) -> tuple[Figure, Any]:
    """A figure of `size` [inch], and a flat array of its axes."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
    return figure, axes


def method_colours(names: Iterable[str]) -> list[str]:
    """A colour for each optimiser, the same in every figure."""
    fixed = {"CMA": 0, "CMA (8)": 0, "GA": 1, "GSO": 2, "CMA (40)": 3, "FRONTIER": 4, "RANDOM": 5, "REF": 6}
    own = [fixed.get(str(name).upper()) for name in names]
    spare = cycle([index for index in range(len(COLOURS)) if index not in own] or [0])
    return [COLOURS[next(spare) if index is None else index] for index in own]


def plain(text: object) -> str:
    """A user's text, safe from being read as mathematics or as a hidden label."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_")


def in_plot_units(name: str, values: ArrayLike) -> Any:
    """A lattice parameter in the unit of its label."""
    return np.degrees(values) if name in ("alpha", "delta") else np.asarray(values)


def draw_limit(axes: Any, value: float, label: str) -> None:
    """A labelled horizontal reference line."""
    axes.axhline(value, color="0.35", linestyle=":", label=label)


def as_map(axes: Any) -> None:
    """Equal axes in metres, with few ticks that show whole coordinates."""
    axes.set(aspect="equal", xlabel="x [m]", ylabel="y [m]")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)


def stacked_bars(
    axes: Any, results: Mapping[str, xr.Dataset], parts: Mapping[str, tuple[str, str]], unit: float = 1.0
) -> tuple[Any, Array]:
    """A bar for each result, of the variables that `parts` gives a label and a hatch. Returns the ends and totals."""
    names = [plain(name) for name in results]
    totals = np.zeros(len(results))
    for (name, (label, hatch)), colour in zip(parts.items(), COLOURS):
        values = np.array([result[name].item() for result in results.values()]) / unit
        bars = axes.barh(names, values, left=totals, color=colour, hatch=hatch, edgecolor="w", label=label)
        totals += values
    axes.invert_yaxis()
    return bars, totals


@drawing
def lines(
    x: ArrayLike,
    curves: Mapping[str, ArrayLike],
    xlabel: str,
    ylabel: str,
    *,
    levels: Mapping[str, float] | None = None,
    markers: bool = False,
    **settings: Any,
) -> Figure:
    """Labelled curves over `x`, with horizontal `levels`. `settings` go to ``Axes.set``."""
    figure, (axes,) = panels()
    for (label, values), dashes, marker in zip(curves.items(), cycle(DASHES), cycle(MARKERS)):
        axes.plot(x, values, linestyle=dashes, marker=marker if markers else "", label=plain(label))
    for (label, value), dashes in zip((levels or {}).items(), cycle(DASHES[::-1])):
        axes.axhline(value, color="0.35", linestyle=dashes, linewidth=1.2, label=plain(label))
    axes.set(xlabel=xlabel, ylabel=ylabel, **settings)
    if len(curves) > 1 or levels:
        figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
