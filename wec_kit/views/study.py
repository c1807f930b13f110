"""Figures of many runs."""

from collections.abc import Mapping
from itertools import combinations, cycle

import numpy as np
import xarray as xr

from wec_kit.optimisers.problem import Problem
from wec_kit.support.checks import Array
from wec_kit.views.style import (
    DASHES,
    MARKERS,
    PARAMETER_LABELS,
    Figure,
    drawing,
    in_plot_units,
    method_colours,
    panels,
    plain,
)


@drawing
def performance(runs: xr.Dataset, reference_power: float) -> Figure:
    """The paper's figures 4 and 5: for each method, histograms of P over `reference_power` and of effort."""
    methods = runs.algorithm.values
    figure, grid = panels(2, len(methods), (2.7 * len(methods) + 1, 4.8), sharey="row")
    ratio = runs.power / reference_power
    ratio_bins = (
        np.arange(min(np.floor(20 * float(ratio.min())), 10), max(20 * float(ratio.max()), 20) + 1.001) / 20
    )
    effort_bins = np.linspace(0, int(runs.evaluations.max()), 11)
    for top, bottom, method, colour in zip(*grid.reshape(2, -1), methods, method_colours(methods)):
        top.hist(ratio.sel(algorithm=method), ratio_bins, color=colour, edgecolor="w")
        bottom.hist(runs.evaluations.sel(algorithm=method), effort_bins, color=colour, edgecolor="w")
        top.set(title=plain(method), xlabel="P / P of REF")
        bottom.set(xlabel="Evaluations")
    for axes in grid[:: len(methods)]:
        axes.set(ylabel="Runs")
        axes.locator_params(axis="y", integer=True)
    return figure


@drawing
def progress(runs: xr.Dataset, up_to: int | None = None, title: str = "") -> Figure:
    """The best feasible power, or goal, met so far: each method's median over seeds, and its quartiles."""
    figure, (axes,) = panels()
    has_goal = "history_best_goal" in runs
    history = runs.history_best_goal if has_goal else runs.history_best_power / 1e6
    history = history.isel(evaluation=slice(up_to))
    methods = runs.algorithm.values
    for method, dashes, colour in zip(methods, cycle(DASHES), method_colours(methods)):
        # A goal is minus infinity until a run meets a feasible layout. The curve starts once all have.
        own = history.sel(algorithm=method)
        own = own.isel(evaluation=np.isfinite(own).all("seed").values)
        low, middle, high = np.quantile(own, [0.25, 0.5, 0.75], axis=0)
        axes.plot(own.evaluation, middle, color=colour, linestyle=dashes, label=plain(method))
        axes.fill_between(own.evaluation, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel="Evaluations", title=plain(title))
    if has_goal:
        axes.set(ylabel="Best feasible goal so far")
    else:
        axes.set(ylabel="Best feasible power so far [MW]", ylim=(0, None))
    axes.legend(loc="lower right", ncols=2)
    return figure


@drawing
def populations(landscape: xr.Dataset, members: Mapping[str, Array], generation: int) -> Figure:
    """Each method's population on a map of the objective: its first generation above, and a later one below.

    Parameters
    ----------
    landscape
        A `lattice_map` of "a" and "b".
    members
        For each method, its members' (a, b) [m], of shape (generation, member, 2).
    generation
        The one to show below, counted from 1. Small dots mark the generations before it.
    """
    figure, grid = panels(2, len(members), (3.1 * len(members) + 1, 6.4), sharex=True, sharey=True)
    objective = landscape.objective.transpose("b", "a").clip(0)
    for row, shown in zip(grid.reshape(2, -1), (1, generation)):
        for axes, (name, steps) in zip(row, members.items()):
            colours = axes.pcolormesh(landscape.a, landscape.b, objective, cmap="viridis")
            earlier = steps[: shown - 1].reshape(-1, 2)
            axes.scatter(*earlier.T, 3, "w", linewidth=0, alpha=0.7)
            axes.scatter(*steps[shown - 1].T, 26, "w", edgecolor="k", clip_on=False)
            axes.set(xlabel=PARAMETER_LABELS["a"], ylabel=PARAMETER_LABELS["b"], aspect="equal")
            axes.set(xlim=landscape.a[[0, -1]], ylim=landscape.b[[0, -1]])
            axes.set_title(f"{plain(name)}, generation {shown}", fontsize=11)
            axes.label_outer()
    figure.colorbar(colours, ax=list(grid), label="Objective f q N (from 0)", shrink=0.6)
    return figure


@drawing
def projections(
    groups: Mapping[str, xr.Dataset], problem: Problem, grid: tuple[int, ...] | None = None
) -> Figure:
    """The paper's figures 7 and 8: lattices on the six planes of (a, b, alpha, delta).

    With the sizes of a `grid`, its lines are drawn, and the view closes in on the points.
    """
    figure, planes = panels(2, 3, (10, 6))
    limits = {name: in_plot_units(name, span) for name, span in zip(PARAMETER_LABELS, problem.bounds.T)}
    for axes, pair in zip(planes, combinations(PARAMETER_LABELS, 2)):
        for (label, runs), colour, marker in zip(groups.items(), method_colours(groups), cycle(MARKERS)):
            x, y = (in_plot_units(name, runs[name]) for name in pair)
            axes.scatter(
                x,
                y,
                60 if grid else 14,
                "none",
                marker,
                edgecolor=colour,
                label=plain(label),
                clip_on=False,
                zorder=3,
            )
        axes.set(xlabel=PARAMETER_LABELS[pair[0]], ylabel=PARAMETER_LABELS[pair[1]])
        if grid is None:
            axes.set(xlim=limits[pair[0]], ylim=limits[pair[1]])
            continue
        view, sizes = axes.axis(), dict(zip(PARAMETER_LABELS, grid))
        for name, rule in zip(pair, (axes.axvline, axes.axhline)):
            for value in np.linspace(limits[name][0], limits[name][1], sizes[name]):
                rule(value, color="0.88", linewidth=0.6)
        axes.axis(view)
    figure.legend(*planes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(groups))
    return figure
