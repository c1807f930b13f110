"""Each callback directly: ipywidgets would swallow its exceptions."""

import numpy as np
import pytest

import wec_kit as wk
from wec_kit import cases, views


@pytest.fixture
def explorer(converged):
    return views.Explorer(converged, cases.STAGGERED)


def edit(explorer, action, index, at):
    x, y = explorer.canvas.to_screen(np.array(at, dtype=float))
    explorer.canvas.edit = {"action": action, "index": index, "x": x, "y": y}


def assert_shows(explorer, farm, xy):
    power, q = farm.power_and_q(xy)
    assert not explorer.error
    assert f"N = {len(xy)}, q = {q:.3f}, P = {power / 1e6:.3f} MW" in explorer.readout.value
    assert len(explorer.canvas.scene["devices"]) == len(xy) == explorer.canvas.scene["csv"].count("\n") - 1


@pytest.mark.parametrize(("name", "value"), [("a", 150), ("b", 90), ("alpha", 10), ("delta", 70)])
def test_lattice_sliders(explorer, converged, name, value):
    explorer.controls[name].value = value
    lattice = wk.Lattice(**vars(cases.STAGGERED) | {name: value if name in "ab" else np.radians(value)})
    assert_shows(explorer, converged.farm, lattice.fill(converged.area))


def test_farm_controls(explorer, converged, barge, staggered):
    assert "Not feasible: q is under 0.9" in explorer.readout.value
    explorer.controls["min_q"].value = 0.8
    assert "✓ Feasible" in explorer.readout.value
    for name, value in {"heading": 30, "spreading": 10, "pto": 2.0, "frequencies": "paper"}.items():
        explorer.controls[name].value = value
    climate = converged.farm.climate.replace(spreading=10, direction=np.pi / 6)
    assert_shows(
        explorer, wk.Farm(barge.replace(pto_damping=888.4e3), climate, "paper", headings=0), staggered
    )
    water = explorer.canvas.scene["water"]
    explorer.controls["period"].value = 10
    assert explorer.canvas.scene["water"] != water


def test_the_picture_does_not_depend_on_the_order_of_the_moves(explorer, converged):
    moves = {"heading": 30, "pto": 2.0, "a": 150, "spreading": 10, "frequencies": "paper", "min_q": 0.8}
    other, pictures = views.Explorer(converged, cases.STAGGERED), {explorer.canvas.scene["water"]}
    for name, value in moves.items():
        explorer.controls[name].value = value
        pictures.add(explorer.canvas.scene["water"])
    for name, value in reversed(moves.items()):
        other.controls[name].value = value
    assert len(pictures) == 4 and other.canvas.scene == explorer.canvas.scene


def test_mouse_edits(explorer, converged, staggered):
    explorer.controls["mode"].value = "free"
    edit(explorer, "move", 3, [30, 200])
    edit(explorer, "add", -1, [520, 250])
    edit(explorer, "remove", 0, [0, 0])
    expected = np.vstack([staggered[1:3], [30, 200], staggered[4:], [520, 250]])
    assert_shows(explorer, converged.farm, expected)
    assert "outside the area" in explorer.readout.value and "closer than 65 m" in explorer.readout.value
    edit(explorer, "move", 0, expected[1])
    assert "Devices 0 and 1" in explorer.messages["mode"].value
    np.testing.assert_allclose(explorer.positions, expected, atol=1e-9)


def test_optimise_moves_the_sliders_and_then_improves_in_free_mode(converged):
    explorer = views.Explorer(converged.replace(area=wk.Area.rectangle(200, 200)))
    explorer.controls["heading"].value = 20
    explorer.controls["optimise"].click()
    assert "✓ Feasible" in explorer.readout.value and explorer.progress.value > 0.5
    assert explorer.controls["a"].value == pytest.approx(explorer.lattice.a)
    best = explorer.result.power
    explorer.controls["period"].value = 9
    assert explorer.result.power == best
    explorer.controls["mode"].value = "free"
    explorer.controls["optimise"].click()
    assert not explorer.error and explorer.result.power > best and not explorer.controls["optimise"].disabled


def test_errors_appear_as_text_beside_their_control_and_clear():
    def draw(size, other):
        if size > 5:
            raise wk.InputError("<b>too large</b>")
        return views.lines([0, 1], {"$x_": [0, size], "_b": [0, other]}, "x", "y")

    live = views.Live(draw, size=views.slider("size", 1, 0, 9, 1), other=views.slider("other", 1, 0, 9, 1))
    first = live.still()
    live.controls["size"].value = 7
    assert "&lt;b&gt;too large" in live.messages["size"].value and not live.messages["other"].value
    assert live.image.layout.visibility == "hidden"
    live.controls["size"].value = 2
    assert not live.error and live.still() != first


def test_users_labels_stay_text():
    figure = views.lines([0, 1], {r"$\oops$": [0, 1], "_hidden": [1, 0]}, "x", "y")
    assert figure.png().startswith(b"\x89PNG") and len(figure.legends[0].get_texts()) == 2


def test_spreading_returns_to_none_and_beam_seas_show_no_numbers(explorer, converged, staggered):
    explorer.controls["spreading"].index = 3
    explorer.controls["spreading"].index = 0
    assert_shows(explorer, converged.farm, staggered)
    explorer.controls["heading"].value = 90
    assert "from this side" in explorer.error and "q =" not in explorer.readout.value
    assert not explorer.canvas.scene["devices"]
    explorer.controls["undo"].click()
    assert_shows(explorer, converged.farm, staggered)


def test_undo_reset_marks_and_the_pictures_edge(explorer, converged, staggered):
    explorer.controls["mode"].value = "free"
    edit(explorer, "move", 3, [5000, 250])
    shown = explorer.canvas.scene
    assert shown["devices"][3]["x"] < shown["size"][0] and shown["scale"] == 100
    assert [index for index, each in enumerate(shown["devices"]) if each["broken"]] == [3]
    moved = explorer.positions
    explorer.controls["reset"].click()
    assert_shows(explorer, converged.farm, staggered)
    explorer.controls["undo"].click()
    assert_shows(explorer, converged.farm, moved)


@pytest.mark.parametrize("seed", range(3))
def test_the_readout_is_never_of_another_state(barge, seed):
    costs, climate, rng = wk.Costs(1e6, 500, 0, 0, 0.1), wk.Climate(2, 8), np.random.default_rng(seed)
    problem = wk.Problem(wk.Farm(barge, climate), wk.Area.rectangle(220, 160), costs=costs if seed else None)
    explorer = views.Explorer(problem)
    controls = explorer.controls
    for name in rng.choice(sorted(controls.keys() - {"optimise"}) + 4 * ["edit"], 45):
        if name == "edit":
            edit(
                explorer,
                rng.choice(["add", "move", "remove"]),
                int(rng.integers(4)),
                rng.uniform(-60, 300, 2),
            )
        elif name in ("undo", "reset"):
            controls[name].click()
        elif hasattr(controls[name], "options"):
            controls[name].index = int(rng.integers(len(controls[name].options)))
        else:
            low, high = controls[name].min, controls[name].max
            controls[name].value = type(low)(rng.choice([low, high, *rng.uniform(low, high, 3)]))
        if "No result" in explorer.readout.value:
            assert explorer.error and not explorer.canvas.scene["devices"]
            continue
        now = {name: each.value for name, each in controls.items() if hasattr(each, "value")}
        waves = climate.replace(spreading=now["spreading"] or None, direction=np.radians(now["heading"]))
        device = barge.replace(pto_damping=now["pto"] * barge.pto_damping)
        xy = explorer.positions if now["mode"] == "free" else explorer.lattice.fill(problem.area)
        power, q = wk.Farm(device, waves, now["frequencies"], headings=0).power_and_q(xy)
        assert f"N = {len(xy)}, q = {q:.3f}, P = {power / 1e6:.3f} MW" in explorer.readout.value
        cost = costs.cost_of_energy(power, len(xy), problem.cables(xy).length)
        assert (f"{cost:.4g} per kWh" in explorer.readout.value) == bool(seed)


def test_the_explorer_heeds_a_goal_and_constraints(paper):
    problem = paper.replace(min_q=0, goal=lambda layout: len(layout.xy), constraints=[lambda layout: -2.5])
    explorer = views.Explorer(problem)
    assert f"goal {len(explorer.positions)}" in explorer.readout.value
    assert "Not feasible: your constraint 0 (counted from 0) is -2.5" in explorer.readout.value
