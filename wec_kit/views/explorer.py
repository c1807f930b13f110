"""The farm explorer."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from scipy.spatial.distance import pdist, squareform

from wec_kit.analysis.wave_field import wave_field
from wec_kit.farm import Farm
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.optimise import run_plan
from wec_kit.optimisers.plan import Plan
from wec_kit.optimisers.problem import PARAMETERS, Problem
from wec_kit.support.checks import Array, InputError
from wec_kit.support.storage import positions
from wec_kit.views.canvas import Canvas, legend
from wec_kit.views.layout import summary
from wec_kit.views.live import Controlled, slider
from wec_kit.views.style import PARAMETER_LABELS, in_plot_units
from wec_kit.views.surface import farm_in_waves
from wec_kit.waves.climate import Climate

MAX_DEVICES = 150
_EVALUATIONS = 400
_BUTTONS = ("optimise", "undo", "reset")
_READOUT = '<div style="line-height:1.4;height:4.3em"><b style="font-size:1.15em">{}</b><br>{}</div>'


class _State(NamedTuple):
    values: dict[str, Any]
    exact: Lattice
    positions: Array


class Explorer(Controlled):
    """A farm to play with: sliders, its wave field, an optimiser, and devices that the mouse can move.

    Parameters
    ----------
    problem
        The farm, the area and the constraints to start from.
    lattice
        The first layout. By default one of about 25 devices.
    lattice_only
        Whether to show only the four lattice sliders and the frequency switch.

    Attributes
    ----------
    controls
        The widgets, by name.
    positions
        The layout on show [m].
    result
        Its evaluation; None while the controls have no result.
    """

    def __init__(
        self, problem: Problem, lattice: Lattice | None = None, *, lattice_only: bool = False
    ) -> None:
        if problem.farm.fleet.size:
            raise InputError(
                "The explorer changes the number of devices. Give it one device and one heading."
            )
        self._base, self._paused = problem, False
        self._pictured: tuple | None = None
        step = max(np.sqrt(problem.area.size / 18), problem.min_spacing)
        self._exact = lattice or Lattice(step, step, np.pi / 4, np.pi / 2)
        self._farm = lru_cache(maxsize=16)(self._build_farm)
        self._history: list[_State] = []
        self._gesture: Any = None
        self.result: Any = None
        self.positions = np.empty((0, 2))
        super().__init__(self._make_controls())
        self.canvas, self.readout, self._legend = Canvas(problem.area), widgets.HTML(), widgets.HTML()
        self.readout.add_class("wec-readout")
        self.progress = widgets.FloatProgress(0, min=0, max=1, layout={"visibility": "hidden"})
        self.canvas.observe(lambda change: self._on_edit(change.new), "edit")
        for name in _BUTTONS:
            self.controls[name].on_click(lambda _, name=name: self.attempt(name, getattr(self, name)))

        self.controls["optimise"].button_style = "primary"
        sliders = (
            [*PARAMETERS, "frequencies"] if lattice_only else [n for n in self.rows if n not in _BUTTONS]
        )
        buttons = widgets.HBox([self.controls[name] for name in _BUTTONS[lattice_only:]])
        notes = [self.messages[name] for name in _BUTTONS]
        side = widgets.VBox([*(self.rows[name] for name in sliders), buttons, *notes, self.progress])
        side.layout.flex = "none"
        view = widgets.VBox([self.readout, self.canvas, self._legend])
        view.layout = {"flex": "1 1 340px", "max_width": "560px", "min_width": "300px"}
        self.widget = widgets.Box([side, view], layout={"flex_flow": "row wrap"})
        self.refresh()
        self._first = self._history[0]

    def _make_controls(self) -> dict[str, widgets.Widget]:
        problem, farm = self._base, self._base.farm
        controls = {}
        for name, value, span in zip(PARAMETERS, self._exact.parameters, problem.bounds.T):
            start, low, high = in_plot_units(name, [value, *span]).round(9)
            controls[name] = slider(PARAMETER_LABELS[name], start, min(low, start), max(high, start), 0.5)
        lone = farm.evaluate([[0, 0]], errors=False).power_density
        period = round(2 * np.pi / float(lone.idxmax()), 1)
        longest, shortest = 2 * np.pi / np.array(farm.fleet.omega_range)
        own = getattr(farm.climate, "spreading", None)
        spreads = [None, *sorted({50, 20, 10, 5, 2, own or 2}, reverse=True)]
        grids = {"converged": "converged", "paper": "paper"}
        grids |= {"custom": "custom"} if farm.frequency_label == "custom" else {}
        look = {"style": {"description_width": "105px"}, "layout": {"width": "340px"}}
        buttons = {
            "style": {"description_width": "105px", "button_width": "90px"},
            "layout": {"width": "340px"},
        }
        return controls | {
            "heading": slider("Waves turn [°]", 0, -90, 90, 5),
            "spreading": widgets.SelectionSlider(
                # ipywidgets takes None for no choice at all, so long-crested waves are 0.
                options=[(f"s = {s:g}", s) if s else ("none", 0) for s in spreads],
                index=spreads.index(own),
                description="Spreading",
                disabled=not isinstance(farm.climate, Climate),
                **look,
            ),
            "pto": slider("PTO damping ×", 1.0, 0.1, 4.0, 0.1),
            "min_q": slider(
                "q limit", problem.min_q, min(0.5, problem.min_q), max(1.05, problem.min_q), 0.01
            ),
            "period": slider(
                "Wave shown [s]", period, np.ceil(shortest), np.floor(min(longest, 2.5 * period)), 0.1
            ),
            "frequencies": widgets.ToggleButtons(
                options=list(grids), value=farm.frequency_label, description="Frequencies", **buttons
            ),
            "mode": widgets.ToggleButtons(options=["lattice", "free"], description="Layout", **buttons),
            **{
                name: widgets.Button(description=name.capitalize(), layout={"width": "105px"})
                for name in _BUTTONS
            },
        }

    def _build_farm(self, heading: float, spreading: float | None, pto: float, frequencies: str) -> Farm:
        farm = self._base.farm
        climate = (
            farm.climate.replace(spreading=spreading or None)
            if isinstance(farm.climate, Climate)
            else farm.climate
        )
        return farm.replace(
            device=farm.device.replace(pto_damping=pto * farm.device.pto_damping),
            climate=climate.rotated(np.radians(heading)),
            frequencies=farm.frequencies if frequencies == "custom" else frequencies,
            headings=farm.fleet.kinds[0].heading,
        )

    @property
    def problem(self) -> Problem:
        """The problem as the controls now set it. The waves turn; the devices and the lattice do not."""
        farm = self._farm(
            *(self.controls[name].value for name in ("heading", "spreading", "pto", "frequencies"))
        )
        return self._base.replace(
            farm=farm, min_q=self.controls["min_q"].value, lattice_axis=self._base.area.direction
        )

    @property
    def lattice(self) -> Lattice:
        """The sliders' lattice. An optimum keeps its exact values, since rounding would cost it devices."""
        values = []
        for name, exact in zip(PARAMETERS, self._exact.parameters):
            control, scale = self.controls[name], float(in_plot_units(name, 1.0))
            untouched = abs(control.value - exact * scale) <= control.step / 2
            values.append(exact if untouched else control.value / scale)
        return Lattice(values[0], values[1], values[2], values[3], self._exact.origin)

    @property
    def _is_free(self) -> bool:
        return self.controls["mode"].value == "free"

    def attempt(self, name: str, action: Callable[[], None]) -> None:
        if not self._paused:
            super().attempt(name, action)

    def refresh(self) -> None:
        for name in PARAMETERS:
            self.controls[name].disabled = self._is_free
        try:
            self._show(self.positions if self._is_free else self.lattice.fill(self._base.area))
        except Exception:  # Numbers that belong to other settings must not stay on show.
            self.result, self.readout.value = (
                None,
                _READOUT.format("No result", "See the message by the controls."),
            )
            self.canvas.clear()
            raise
        finally:
            self._remember()

    def _remember(self, gesture: Any = None) -> None:
        """Add the present state to those that `undo` goes back through. One drag is one step."""
        if gesture is not None and gesture == self._gesture:
            self._history.pop()
        values = {name: each.value for name, each in self.controls.items() if name not in _BUTTONS}
        self._gesture = gesture
        self._history = [*self._history[-200:], _State(values, self._exact, self.positions)]
        self.controls["undo"].disabled = len(self._history) < 2

    def _restore(self, state: _State) -> None:
        self._exact, self.positions, self._paused = state.exact, state.positions, True
        try:
            for name, value in state.values.items():
                self.controls[name].value = value
        finally:
            self._paused = False
        self.refresh()

    def undo(self) -> None:
        """Go back one step."""
        self._history = self._history[:-1] or self._history
        self._restore(self._history.pop())

    def reset(self) -> None:
        """Go back to the start. That can be undone too."""
        self._restore(self._first)

    def _show(self, xy: Array) -> None:
        if not 0 < len(xy) <= MAX_DEVICES:
            raise InputError(f"That makes {len(xy)} devices; the explorer shows 1 to {MAX_DEVICES}.")
        problem = self.problem
        heading, pto, period = (self.controls[name].value for name in ("heading", "pto", "period"))
        if not _absorbs(problem.farm):
            raise InputError(
                "The devices absorb nothing in waves from this side, so q has no meaning. Turn them back."
            )
        result = problem.evaluate(xy, errors=False)
        # The picture is of one regular wave, so most controls leave it as it is. A machine's depends on its sea.
        sea = problem.farm if problem.farm.fleet.is_nonlinear else None
        if (pictured := (heading, pto, period, xy.tobytes(), sea)) != self._pictured:
            self._field = wave_field(problem.farm, xy, self.canvas.x, self.canvas.y, 2 * np.pi / period)
            self._pictured = pictured
        self.positions, self.result = xy, result
        crowded, outside = (
            squareform(pdist(xy) < problem.min_spacing - 1e-5).any(axis=1),
            ~problem.area.contains(xy),
        )
        faults = {
            f"q is under {problem.min_q:g}": result.q < problem.min_q,
            f"devices are closer than {problem.min_spacing:g} m": crowded.any(),
            "a device is outside the area": outside.any(),
        }
        for number, margin in enumerate(result.get("margin", ())):
            faults[f"your constraint {number} (counted from 0) is {float(margin):.4g}"] = margin < 0
        broken = "; ".join(fault for fault, found in faults.items() if found)
        verdict = f"✗ Not feasible: {broken}" if broken else "✓ Feasible"
        hint = " Drag a device; double-click to add or remove one." * self._is_free
        cost = f", {result.cost_of_energy.item():.4g} per kWh" if problem.costs else ""
        goal = f", goal {result.goal.item():.6g}" if "goal" in result else ""
        self.canvas.show(result, self._field, self._is_free, crowded | outside)
        self._legend.value = legend(float(result.isolated_power))
        self.readout.value = _READOUT.format(summary(result) + cost + goal, f"{verdict}.{hint}")

    def _on_edit(self, edit: dict[str, Any]) -> None:
        # One that was sent before the picture changed may no longer apply.
        applies = edit["action"] == "add" or 0 <= edit["index"] < len(self.positions)
        if applies and self._is_free and self.result is not None:
            self.attempt("mode", lambda: self._edit(**edit))

    def _edit(self, action: str, index: int, x: float, y: float, gesture: Any = None, **_: object) -> None:
        """An edit that is refused changes nothing, so the numbers on show stay true."""
        xy, at = list(self.positions), self.canvas.from_screen(np.array([x, y]))
        if action == "add":
            xy.append(at)
        elif action == "remove":
            del xy[index]
        else:
            xy[index] = at
        self._show(np.array(xy))
        self._remember(gesture)

    def optimise(self) -> None:
        """Find the best lattice and move the sliders to it; in free mode, improve the layout on show."""
        problem, button = self.problem, self.controls["optimise"]

        def report(share: float) -> None:
            if share > self.progress.value + 0.02:
                self.progress.value = share

        button.disabled, self.progress.value, self.progress.layout.visibility = True, 0, "visible"
        try:
            method, start = ("free", self.positions) if self._is_free else ("frontier", None)
            if not self._is_free and problem.has_own_functions:
                raise InputError("Only free mode can optimise your own goal and constraints. Switch to it.")
            plan = Plan.of(
                problem, method, max_evaluations=_EVALUATIONS, max_devices=MAX_DEVICES, start=start
            )
            run = run_plan(problem, plan, 0, report)
        finally:
            button.disabled, self.progress.layout.visibility = False, "hidden"
        if not run.n_devices:
            raise InputError("No feasible layout was met. Lower the q limit, or remove some devices.")
        values, exact = dict(self._history[-1].values), self._exact
        if problem.costs:  # The cheapest lattice uses only some of its nodes, which the sliders cannot say.
            values["mode"] = "free"
        elif not self._is_free:
            a, b, alpha, delta, *origin = (run[name].item() for name in (*PARAMETERS, "origin_x", "origin_y"))
            exact = Lattice(a, b, alpha, delta, (origin[0], origin[1]))
            values |= {name: float(in_plot_units(name, getattr(exact, name))) for name in PARAMETERS}
        self._restore(_State(values, exact, positions(run)))

    def still(self) -> bytes:
        if self.result is None:
            raise InputError("The explorer has no result with these settings. Call undo() or reset().")
        return farm_in_waves(self._base.area, self.result, self._field).png()


def _absorbs(farm: Farm) -> bool:
    omega = np.linspace(*farm.fleet.omega_range, 8)
    directions = np.append(farm.climate.direction_shapes(8)[0], np.arange(4) * np.pi / 2)
    power = farm.fleet.linear.lone_power(omega, directions).sum(axis=(0, 2))
    return bool(power[:-4].max() > 1e-9 * power.max())
