"""The controls beside the map: making them, grouping them, and keeping them in step with the state."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.views.explorer.state import State
from wec_kit.views.explorer.workbench import Workbench
from wec_kit.views.live import slider
from wec_kit.views.style import PARAMETER_LABELS, in_plot_units
from wec_kit.waves.climate import Climate

BUTTONS = {
    "undo": "Go back one step",
    "redo": "Take again the step that was undone",
    "reset": "Go back to the start",
    "pin": "Keep this layout on the map, to compare others with",
    "unpin": "Take the pinned layout off the map",
    "optimise": "Search for a better layout",
    "stop": "End the search, and keep its best layout so far",
}
_GROUPS = {
    "Layout": ["mode", *PARAMETERS, "selected", "x", "y"],
    "Search": ["min_q", "keep_count", "optimise", "stop"],
    "Map": ["backdrop", "period", "arrows"],
    "Waves and devices": ["heading", "spreading", "pto", "frequencies"],
}
_TOOLBAR = ["undo", "redo", "reset", "pin", "unpin"]
_LATTICE_ONLY = {*PARAMETERS, "frequencies", "undo", "redo", "reset"}
_DIGITS = 9  # Beyond these, a slider's value differs only by the browser's rounding.


class Panel:
    """The controls of a `problem`, starting from the `first` state.

    Attributes
    ----------
    controls
        The widgets, by name.
    rows
        Each control in a box, which is hidden while the control does not apply.
    widget
        All of them, in their groups.
    """

    def __init__(self, problem: Problem, first: State, has_depths: bool, lattice_only: bool) -> None:
        self.controls = _layout_controls(problem, first) | _farm_controls(problem, first)
        self.controls |= _other_controls(problem, first, has_depths)
        self.rows = {name: widgets.Box([control]) for name, control in self.controls.items()}
        for name, row in self.rows.items():
            row.add_class(f"wec-row-{name}")
            self.controls[name].layout.width = None  # The style sheet sizes them.
        self.progress = widgets.FloatProgress(0, min=0, max=1)

        self._offered = _LATTICE_ONLY if lattice_only else set(self.controls)
        if not isinstance(problem.farm.climate, Climate):  # Measured spectra have their own spread.
            self._offered = self._offered - {"spreading"}
        if all(each.control == "tuned" for each in problem.farm.fleet.devices):  # They set their own damping.
            self._offered = self._offered - {"pto"}
        if problem.farm.fleet.size:
            self._offered = self._offered - {"mode", "keep_count"}
        self.widget = widgets.VBox([self._toolbar(), *self._groups()]).add_class("wec-panel")
        self._settings = first.settings  # What the controls stand for now.
        self._written = first.settings  # The last values that came from the state, and not from the user.

    def _toolbar(self) -> widgets.Widget:
        return widgets.HBox([self.rows[name] for name in _TOOLBAR]).add_class("wec-toolbar")

    def _groups(self) -> list[widgets.Widget]:
        groups = []
        for title, names in _GROUPS.items():
            if self._offered.intersection(names):
                rows = [self.rows[name] for name in names] + [self.progress] * ("stop" in names)
                heading = widgets.HTML(title).add_class("wec-heading")
                groups.append(widgets.Box([heading, *rows]).add_class("wec-group"))
        return groups

    def read(self, name: str, value: Any) -> Any:
        """The setting that the user means by a control's new `value`.

        A browser rounds a slider to its steps, even one that nobody has touched. So the step nearest to a value
        from the state stands for that exact value: an optimum would lose devices if it were rounded.
        """
        control = self.controls[name]
        if isinstance(control, widgets.FloatSlider | widgets.IntSlider):
            exact = self._written[name]
            scale = float(in_plot_units(name, 1.0))
            is_rounding = _is_step(control, value) and abs(value - exact * scale) < 0.501 * control.step
            value = exact if is_rounding else round(value, _DIGITS) / scale
        self._settings[name] = value
        return value

    def show(self, bench: Workbench) -> None:
        """Bring the controls in line with the work, and hide those that do not apply."""
        state = bench.state
        is_searching = bench.search is not None
        if not is_searching:  # The browser would round each lattice in turn, and send it back as a change.
            self._show_settings(state)
        self._show_coordinates(bench)
        applies = dict.fromkeys(PARAMETERS, state.mode == "lattice") | {
            "period": bench.view.backdrop == "wave",
            "optimise": not is_searching,
            "stop": is_searching,
            "unpin": bench.view.pinned is not None,
        }
        for name, row in self.rows.items():
            row.layout.display = None if name in self._offered and applies.get(name, True) else "none"
        for name in PARAMETERS:
            self.controls[name].disabled = is_searching or state.mode == "free"
        self.controls["undo"].disabled = not bench.history.can_undo
        self.controls["redo"].disabled = not bench.history.can_redo
        self.progress.value = bench.spent
        self.progress.layout.visibility = "visible" if is_searching else "hidden"

    def _show_settings(self, state: State) -> None:
        for name, value in state.settings.items():
            if value == self._settings[name]:
                continue
            self._settings[name] = self._written[name] = value
            control = self.controls[name]
            if name in PARAMETERS:
                value = float(in_plot_units(name, value))
                control.min = min(control.min, value)
                control.max = max(control.max, value)
            control.value = value

    def _show_coordinates(self, bench: Workbench) -> None:
        design = bench.design
        places: dict[int | str, Any] = {} if bench.numbers.error else dict(enumerate(design.points))
        if design.hub:
            places["hub"] = design.hub
        options = tuple(("the hub" if each == "hub" else f"device {each}", each) for each in places)
        chooser = self.controls["selected"]
        if options != chooser.options:
            chooser.options = options
        chooser.value = bench.view.selected if bench.view.selected in places else next(iter(places), None)
        for axis, coordinate in zip("xy", places.get(chooser.value, (0.0, 0.0))):
            self.controls[axis].value = round(coordinate, 2)
            self.controls[axis].disabled = not places


def _is_step(control: Any, value: float) -> bool:
    steps = (value - control.min) / control.step
    return abs(steps - round(steps)) < 1e-6 or value == control.max


def _layout_controls(problem: Problem, first: State) -> dict[str, Any]:
    controls = {"mode": widgets.ToggleButtons(options=["lattice", "free"], value=first.mode)}
    for name, value, span in zip(PARAMETERS, first.lattice.parameters, problem.bounds.T):
        start, low, high = in_plot_units(name, [value, *span]).round(_DIGITS)
        controls[name] = slider(PARAMETER_LABELS[name], start, min(low, start), max(high, start), 0.5)
    return controls | {
        "selected": widgets.Dropdown(description="Position of"),
        "x": widgets.FloatText(description="x [m]"),
        "y": widgets.FloatText(description="y [m]"),
    }


def _farm_controls(problem: Problem, first: State) -> dict[str, Any]:
    conditions = first.conditions
    spreads = sorted({50, 20, 10, 5, 2, conditions.spreading} - {0}, reverse=True)
    grids = list(dict.fromkeys(["converged", "paper", conditions.frequencies]))
    return {
        "heading": slider("Waves turn [°]", 0, -90, 90, 5),
        "spreading": widgets.SelectionSlider(
            options=[("none", 0), *((f"s = {s:g}", s) for s in spreads)],
            value=conditions.spreading,
            description="Spreading",
            disabled=not isinstance(problem.farm.climate, Climate),
        ),
        "pto": slider("PTO damping ×", 1.0, 0.1, 4.0, 0.1),
        "frequencies": widgets.ToggleButtons(
            options=grids, value=conditions.frequencies, description="Frequencies"
        ),
    }


def _other_controls(problem: Problem, first: State, has_depths: bool) -> dict[str, Any]:
    longest, shortest = 2 * np.pi / np.array(problem.farm.fleet.omega_range)
    # In whole tenths of a second, within the device's frequencies.
    periods = (np.ceil(10 * shortest) / 10, np.floor(10 * min(longest, 2.5 * first.period)) / 10)
    backdrops = ["depth"] * has_depths + ["wave", "wake", "none"]
    measures = ["none", "power"] + ["cost"] * bool(problem.costs)
    controls = {
        "min_q": slider("q limit", first.min_q, min(0.5, first.min_q), max(1.05, first.min_q), 0.01),
        "keep_count": widgets.Checkbox(
            first.mode == "free", description="Keep the number of devices", indent=False
        ),
        "backdrop": widgets.ToggleButtons(options=backdrops, description="Show"),
        "period": slider("Wave period [s]", first.period, *periods, 0.1),
        "arrows": widgets.ToggleButtons(options=measures, description="Arrows"),
    }
    for name, tooltip in BUTTONS.items():
        controls[name] = widgets.Button(description=name.capitalize(), tooltip=tooltip)
    controls["optimise"].button_style = "primary"
    controls["stop"].button_style = "warning"
    return controls
