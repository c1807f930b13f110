"""The farm explorer: it passes what the user does to the workbench, and shows what the workbench has."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.problem import Problem
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError
from wec_kit.support.progress import is_headless_notebook
from wec_kit.support.storage import PathLike
from wec_kit.views.explorer import words
from wec_kit.views.explorer.canvas import Canvas
from wec_kit.views.explorer.chart import Chart
from wec_kit.views.explorer.controls import BUTTONS, Panel
from wec_kit.views.explorer.opening import first_state
from wec_kit.views.explorer.still import still
from wec_kit.views.explorer.workbench import View, Workbench

FirstLayout = Lattice | ArrayLike | xr.Dataset | PathLike | None


@checked
class Explorer:
    """A map on which to design a farm: move its devices and its hub, optimise it, and compare layouts.

    Parameters
    ----------
    problem
        The farm, the area and the constraints to start from, with the costs and the hub if there are such.
    lattice
        The first layout: a `Lattice`, positions [m], a run or an evaluation, or the path of a layout file or of a
        saved result. By default it is a lattice of about 20 devices.
    layout
        Another name for `lattice`, which reads better for positions, results and files.
    depths
        The depths [m] to draw, from `read_depths`.
    lattice_only
        Whether to show only the four lattice sliders and the frequency switch.

    Attributes
    ----------
    controls
        The widgets, by name. Setting one's ``value`` does what the mouse would.

    Examples
    --------
    >>> explorer = wk.views.Explorer(wk.yeu_problem(), [[0, 0], [100, 0]])
    >>> explorer.controls["y"].value = 80
    >>> explorer.xy.tolist()
    [[0.0, 80.0], [100.0, 0.0]]
    """

    def __init__(
        self,
        problem: Problem,
        lattice: FirstLayout = None,
        *,
        layout: FirstLayout = None,
        depths: xr.DataArray | None = None,
        lattice_only: bool = False,
    ) -> None:
        if lattice is not None and layout is not None:
            raise InputError("`lattice` and `layout` are two names for the first layout. Give only one.")
        first = first_state(problem, layout if lattice is None else lattice)
        if lattice_only and first.mode != "lattice":
            raise InputError(
                "With lattice_only=True the layout must be a lattice. Give one, or leave that out."
            )

        self._chart = Chart(problem, first.design(problem.area).xy, depths)
        self._panel = Panel(problem, first, depths is not None, lattice_only)
        self._is_editable = not lattice_only
        self.controls = self._panel.controls
        self.rows = self._panel.rows
        self.progress = self._panel.progress
        self._bench = Workbench(problem, first, View(self._chart.opening, self.controls["backdrop"].value))
        self._last_used = "mode"  # The control whose entry in `messages` shows a failure.
        self._is_showing = False

        self._make_view()
        self._connect()
        self.refresh()  # Unguarded, so that a layout with no result fails in its cell.

    # For the next cell.

    @property
    def xy(self) -> Array:
        """The layout on show [m], shape (N, 2). While Optimise runs, it is the best so far."""
        with self._bench.lock:
            return self._bench.design.xy

    @property
    def positions(self) -> Array:
        """Another name for `xy`."""
        return self.xy

    @property
    def problem(self) -> Problem:
        """The problem as the controls and the hub now set it. The waves turn; the devices and the lattice do not."""
        with self._bench.lock:
            return self._bench.problem

    @property
    def result(self) -> xr.Dataset | None:
        """The layout on show as `Problem.evaluate` finds it, or None if it has no result. It waits for the solve."""
        with self._bench.lock:
            self._bench.wait_for_numbers()
            assessment = self._bench.numbers.value
        return assessment and assessment.result

    @property
    def lattice(self) -> Lattice:
        """The sliders' lattice. An optimum keeps its exact values, since rounding would cost it devices."""
        with self._bench.lock:
            return self._bench.state.lattice

    @property
    def error(self) -> str:
        """The message on show, as HTML; empty if there is none."""
        with self._bench.lock:
            self._bench.wait_for_numbers()
            return "".join(message.value for message in self.messages.values())

    # What the buttons do.

    def undo(self) -> None:
        """Go back one step. One drag is one step, and so is one search."""
        self._call(self._bench.undo)

    def redo(self) -> None:
        """Take again the last step that was undone."""
        self._call(self._bench.redo)

    def reset(self) -> None:
        """Go back to the start. That can be undone too."""
        self._call(self._reset)

    def optimise(self) -> None:
        """Find the best lattice and move the sliders to it; in free mode, improve the layout on show.

        Unlike the button, this returns only when the search has ended. An interrupt keeps its best so far.
        """
        bench = self._bench
        with bench.lock:
            try:
                self._call(self._start_search)
                bench.lock.wait_for(lambda: bench.search is None)
            finally:
                bench.stop()
                bench.update()
            if bench.failure:
                raise bench.failure

    def refresh(self) -> None:
        """Bring the view in line with the controls, and raise the error if they have no result."""
        with self._bench.lock:
            self._bench.update()
            self._bench.wait_for_numbers()
            if error := self._bench.numbers.error:
                raise error

    def attempt(self, name: str, action: Callable[[], None]) -> None:
        """Run `action` for the control `name`. ipywidgets would swallow a failure, so it is shown under the map."""
        with self._bench.lock:
            self._last_used = name
            try:
                self._call(action)
            except Exception as error:
                self._bench.failure = error
                self._bench.update()

    def still(self) -> bytes:
        """The map as a PNG image."""
        with self._bench.lock:
            self._bench.wait()
            if self._bench.numbers.value is None:
                raise InputError("The explorer has no result with these settings. Call undo() or reset().")
            return still(self._bench, self._chart).png()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = {} if is_headless_notebook() else self.widget._repr_mimebundle_(**options)
        if self.result is not None:
            bundle["image/png"] = base64.b64encode(self.still()).decode()
        return bundle | {"text/plain": type(self).__name__}

    # From the widgets to the workbench.

    def _connect(self) -> None:
        bench = self._bench
        actions = {
            "undo": bench.undo,
            "redo": bench.redo,
            "reset": self._reset,
            "pin": lambda: bench.look(pinned=bench.design),
            "unpin": lambda: bench.look(pinned=None),
            "optimise": self._start_search,
            "stop": bench.stop,
        }
        for name, control in self.controls.items():
            if name in BUTTONS:
                control.on_click(lambda _, name=name: self.attempt(name, actions[name]))
            else:
                control.observe(lambda change, name=name: self._on_control(name, change.new), "value")
        self.canvas.observe(lambda change: self._on_edit(change.new), "edit")
        self.canvas.observe(lambda change: self._on_window(change.new), "window")
        self.canvas.observe(lambda change: self._on_displays(change.new), "displays")
        bench.on_change = self._show

    def _call(self, action: Callable[[], None]) -> None:
        """Run an action of the user's, in place of the last one's failure, and show what comes of it."""
        bench = self._bench
        with bench.lock:
            bench.failure = None
            action()
            bench.update()

    def _reset(self) -> None:
        self._bench.change(self._bench.history.first)

    def _start_search(self) -> None:
        self._bench.optimise(self.controls["keep_count"].value)

    def _on_control(self, name: str, value: Any) -> None:
        bench = self._bench
        with bench.lock:
            if self._is_showing:  # The change is the explorer's own.
                return
            if name in ("x", "y"):
                self.attempt(name, partial(self._type_coordinate, "xy".index(name), value))
            elif name in ("backdrop", "arrows", "selected"):
                self.attempt(name, lambda: bench.look(**{name: value}))
            elif name in bench.state.settings:
                self._on_setting(name, self._panel.read(name, value))

    def _on_setting(self, name: str, value: Any) -> None:
        state = self._bench.state
        is_slider = not isinstance(self.controls[name], widgets.ToggleButtons)
        gesture = (name, self.canvas.presses) if is_slider else None
        if value != state.settings[name]:
            self.attempt(name, lambda: self._bench.change(state.with_setting(name, value), gesture))

    def _on_window(self, box: dict[str, float]) -> None:
        with self._bench.lock:
            self._bench.look(window=self._chart.window(box), is_watched=True)
            self._bench.update()

    def _on_displays(self, count: int) -> None:
        if not count:  # Its cell was cleared or run again, so there is no Stop left to press.
            self.attempt("stop", self._bench.stop)

    def _on_edit(self, edit: dict[str, Any]) -> None:
        bench = self._bench
        with bench.lock:
            index = edit["index"]
            # One that was sent before the layout changed may be of a device that has gone.
            exists = bench.state.hub is not None if index == "hub" else 0 <= index < len(bench.design.points)
            if self._is_editable and not bench.numbers.error and (exists or edit["action"] == "add"):
                at = self.canvas.from_screen(np.array([edit["x"], edit["y"]]))
                self.attempt("mode", partial(self._edit, edit["action"], index, at, edit.get("gesture")))
            self.canvas.answered = edit.get("id", "")

    def _type_coordinate(self, axis: int, value: float) -> None:
        low, high = self._chart.world.corners[:, axis]
        if not low <= value <= high:
            raise InputError(
                f"That is off the map, whose {'xy'[axis]} runs from {low:,.0f} to {high:,.0f} m."
            )
        selected = self.controls["selected"].value
        design = self._bench.design
        at = np.array(design.hub if selected == "hub" else design.points[selected])
        at[axis] = value
        self._edit("move", selected, at)

    def _edit(self, action: str, index: Any, at: Array, gesture: object = None) -> None:
        bench = self._bench
        xy = bench.design.xy
        if action == "add":
            index = len(xy)
            bench.place(np.vstack([xy, at]))
        elif action == "remove":
            bench.place(np.delete(xy, index, axis=0))
            index = 0
        elif action == "move" and index == "hub":
            bench.move_hub(at, gesture)
        elif action == "move":
            xy[index] = at
            bench.place(xy, gesture)
        bench.look(selected=index)

    # From the workbench to the widgets.

    def _make_view(self) -> None:
        self.canvas = Canvas(self._chart, self._is_editable).add_class("wec-canvas")
        self.readout = widgets.HTML().add_class("wec-readout")
        self.messages = {name: widgets.HTML() for name in self.controls}
        self._note = widgets.HTML()
        self._key = widgets.HTML().add_class("wec-key")
        notices = widgets.VBox([*self.messages.values(), self._note]).add_class("wec-notices")
        frame = widgets.Box([self.canvas, notices]).add_class("wec-frame")
        view = widgets.VBox([self.readout, frame, self._key]).add_class("wec-view")
        self.widget = widgets.Box([view, self._panel.widget]).add_class("wec-explorer")

    def _show(self) -> None:
        bench = self._bench
        self.readout.value = words.readout(bench, self._is_editable)  # First, since it says what is stale.
        self.canvas.show(bench)
        self._key.value = words.key(bench, self._chart)
        self._note.value = words.note(bench.note)
        error = bench.error
        for name, message in self.messages.items():
            message.value = words.complaint(error) if error and name == self._last_used else ""
        self._is_showing = True
        try:
            self._panel.show(bench)
        finally:
            self._is_showing = False
