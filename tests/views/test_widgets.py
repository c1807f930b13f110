"""Each callback directly: ipywidgets would swallow its exceptions."""

import base64
import io
import re
import threading

import numpy as np
import pytest
import xarray as xr
from conftest import ROOT
from PIL import Image

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.views.explorer.water import sampled_wake

SEA = wk.Climate(2, 8)
COSTS = wk.Costs(1e6, 500, 0, 0, 0.1)
ZONE = [(90, 60), (130, 60), (130, 100), (90, 100)]
THREE = np.array([[10.0, 10], [100, 20], [190, 140]])
PATIENCE = 120  # [s]


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    """Most of a step's time goes to its picture. The browser's tests have them at full size."""
    monkeypatch.setattr("wec_kit.views.explorer.water._WAVE_PIXELS", (2500, 2500))
    monkeypatch.setattr("wec_kit.views.explorer.water._WAKE_PIXELS", (2500, 2500))


@pytest.fixture
def short_searches(monkeypatch):
    monkeypatch.setattr("wec_kit.views.explorer.optimising._EVALUATIONS", 25)


@pytest.fixture
def explorer(converged):
    return views.Explorer(converged, cases.STAGGERED)


@pytest.fixture(scope="module")
def small(barge):
    """A small priced site, with a zone that cables go round."""
    area = wk.Area([(0, 0), (220, 0), (220, 160), (0, 160)], [ZONE])
    costs = COSTS.replace(avoid_exclusions=True)
    return wk.Problem(wk.Farm(barge, SEA), area, min_q=0.5, costs=costs, hub=(250, 80))


def edit(explorer, action, index, at, **extra):
    x, y = explorer.canvas.to_screen(np.array(at, dtype=float))
    explorer.canvas.edit = {"action": action, "index": index, "x": x, "y": y, **extra}


def watch(explorer):
    """Do what a browser does when it shows the map. From then on, the work runs on threads."""
    explorer.canvas.window = explorer.canvas.site["opening"]


def wait_until(explorer, condition):
    with explorer._bench.lock:
        assert explorer._bench.lock.wait_for(condition, PATIENCE)


def is_offered(explorer, name):
    return explorer.rows[name].layout.display != "none"


def tints(explorer):
    """The picture of the waves, as each pixel's opacity: negative where they are lower."""
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(explorer.canvas.water["href"].split(",")[1]))))
    return np.where(pixels[..., 2] > pixels[..., 0], -1.0, 1.0) * pixels[..., 3] / 255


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
    water = explorer.canvas.water["href"]
    explorer.controls["period"].value = 10
    assert explorer.canvas.water["href"] != water


def test_the_picture_does_not_depend_on_the_order_of_the_moves(explorer, converged):
    moves = {"heading": 30, "pto": 2.0, "a": 150, "spreading": 10, "frequencies": "paper", "min_q": 0.8}
    other, pictures = views.Explorer(converged, cases.STAGGERED), {explorer.canvas.water["href"]}
    for name, value in moves.items():
        explorer.controls[name].value = value
        pictures.add(explorer.canvas.water["href"])
    for name, value in reversed(moves.items()):
        other.controls[name].value = value
    assert len(pictures) == 4 and other.canvas.scene == explorer.canvas.scene
    assert other.canvas.water == explorer.canvas.water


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
    assert shown["devices"][3]["x"] < explorer.canvas.site["world"]["width"] + 1e-9
    assert [index for index, each in enumerate(shown["devices"]) if each["broken"]] == [3]
    moved = explorer.positions
    explorer.controls["reset"].click()
    assert_shows(explorer, converged.farm, staggered)
    explorer.controls["undo"].click()
    assert_shows(explorer, converged.farm, moved)


def test_redo_brings_back_a_search_until_another_step_is_taken(small, short_searches):
    explorer = views.Explorer(small, THREE)
    assert explorer.controls["redo"].disabled
    explorer.optimise()
    best = explorer.xy
    explorer.undo()
    np.testing.assert_array_equal(explorer.xy, THREE)
    explorer.controls["redo"].click()
    assert_shows(explorer, small.farm, best)
    assert not np.allclose(best, THREE)

    explorer.undo()
    edit(explorer, "move", 0, [20, 20])
    explorer.redo()
    np.testing.assert_allclose(explorer.xy, [[20, 20], *THREE[1:]])


def test_a_search_that_replaces_the_free_layout_says_so(small, short_searches):
    explorer = views.Explorer(small.replace(min_spacing=40), THREE)
    explorer.controls["mode"].value = "lattice"
    explorer.controls["a"].value = 45
    explorer.optimise()
    assert explorer.controls["mode"].value == "free" and "your earlier one" in explorer._bench.note
    explorer.undo()
    explorer.controls["mode"].value = "free"
    np.testing.assert_array_equal(explorer.xy, THREE)


def test_a_search_ends_when_the_last_display_of_its_map_goes(small):
    explorer = views.Explorer(small, THREE)
    watch(explorer)
    explorer.canvas.displays = 2
    with explorer._bench.lock:
        explorer.controls["optimise"].click()
        search = explorer._bench.search
        explorer.canvas.displays = 1
        assert not search.is_stopped
        explorer.canvas.displays = 0
        assert search.is_stopped


def test_stale_cables_follow_one_device_and_not_a_whole_new_layout(small):
    explorer = views.Explorer(small, THREE)
    watch(explorer)
    with explorer._bench.lock:
        edit(explorer, "move", 0, [20, 20])
        assert len(explorer.canvas.scene["cables"]) == 3
        edit(explorer, "move", 1, [110, 10])
        assert not explorer.canvas.scene["cables"]
    wait_until(explorer, lambda: len(explorer.canvas.scene["cables"]) == 3)


def test_a_lone_device_has_no_arrow_and_a_tuned_machine_no_damping_slider(small, barge):
    lone = views.Explorer(small, THREE[:1])
    lone.controls["arrows"].value = "power"
    assert not lone.canvas.scene["arrows"] and is_offered(lone, "pto")
    tuned = small.replace(farm=wk.Farm(barge.replace(control="tuned"), SEA))
    assert not is_offered(views.Explorer(tuned, THREE[:1]), "pto")


def use_at_random(explorer, name, rng):
    control = explorer.controls.get(name)
    if name == "edit":
        action = rng.choice(["add", "move", "remove", "select"])
        edit(explorer, action, int(rng.integers(4)), rng.uniform(-60, 300, 2), gesture=int(rng.integers(2)))
    elif name == "hub":
        edit(explorer, "move", "hub", rng.uniform(-60, 300, 2))
    elif name == "window":
        x, y, width, height = rng.uniform(50, 400, 4)
        explorer.canvas.window = {"x": x, "y": y, "width": width, "height": height}
    elif name in ("x", "y"):
        control.value = rng.uniform(-300, 500)
    elif name == "keep_count":
        control.value = not control.value
    elif hasattr(control, "click"):
        control.click()
    elif hasattr(control, "options"):
        control.index = int(rng.integers(len(control.options))) if control.options else None
    else:
        low, high = control.min, control.max
        control.value = type(low)(rng.choice([low, high, *rng.uniform(low, high, 3)]))


@pytest.mark.parametrize("seed", range(3))
def test_the_readout_is_never_of_another_state(barge, seed, monkeypatch):
    """Seed 0 has no costs, and seed 1 no hub. Seed 2 has a browser, and so threads and a search to interrupt."""
    monkeypatch.setattr("wec_kit.views.explorer.water._FREQUENCIES", 1)
    rng = np.random.default_rng(seed)
    priced = [{}, {"costs": COSTS}, {"costs": COSTS, "hub": (250, 80)}][seed]
    problem = wk.Problem(wk.Farm(barge, SEA), wk.Area.rectangle(220, 160), **priced)
    explorer = views.Explorer(problem)
    controls = explorer.controls
    names = sorted(controls.keys() - {"optimise"}) + 6 * ["edit"] + 2 * ["hub"]
    if seed == 2:
        watch(explorer)
        names += ["optimise", "optimise", "window", "hub"]
    pinned = None
    for name in [*rng.permutation(names), *rng.choice(names, 10)]:
        with explorer._bench.lock:  # No thread may come between a step and what it first shows.
            use_at_random(explorer, name, rng)
            pinned = {"pin": explorer.xy, "unpin": None}.get(name, pinned)
            if "Recomputing" in explorer.readout.value:
                assert seed == 2 and not explorer.canvas.scene["csv"]
                if rng.random() < 0.5:
                    continue
            bench = explorer._bench
            wait_until(explorer, lambda b=bench: b.numbers.is_fresh and not b.pinned_numbers.is_running)
            assert_true_to_the_controls(explorer, problem, pinned)
            if rng.random() < 0.5:  # Pictures of devices that nearly touch are slow, and one or two will do.
                controls["backdrop"].value = "none"
    controls["stop"].click()


def assert_true_to_the_controls(explorer, problem, pinned):
    readout, barge = explorer.readout.value, problem.farm.device
    assert not re.search(r"\w+Error|avoid_exclusions|\de-\d", explorer.error)
    if "No result" in readout:
        assert explorer.error and not explorer.canvas.scene["devices"]
        return
    now = {name: each.value for name, each in explorer.controls.items() if hasattr(each, "value")}
    waves = SEA.replace(spreading=now["spreading"] or None, direction=np.radians(now["heading"]))
    farm = wk.Farm(
        barge.replace(pto_damping=now["pto"] * barge.pto_damping), waves, now["frequencies"], headings=0
    )
    is_free = now["mode"] == "free" or is_offered(explorer, "stop")
    xy = explorer.positions if is_free else explorer.lattice.fill(problem.area)
    power, q = farm.power_and_q(xy)
    assert f"N = {len(xy)}, q = {q:.3f}, P = {power / 1e6:.3f} MW" in readout
    hub = explorer.problem.hub
    cost = COSTS.cost_of_energy(power, len(xy), problem.replace(hub=hub).cables(xy).length)
    assert (f"{cost:.4g} per kWh" in readout) == bool(problem.costs)
    typed = hub if now["selected"] == "hub" else xy[now["selected"]]
    np.testing.assert_allclose([now["x"], now["y"]], typed, atol=0.006)
    assert ("pinned" in readout.lower()) == (pinned is not None)
    if pinned is not None:
        assert f"{abs(power - farm.power(pinned)) / 1e3:,.1f} kW" in readout


def test_the_explorer_heeds_a_goal_and_constraints(paper):
    problem = paper.replace(min_q=0, goal=lambda layout: len(layout.xy), constraints=[lambda layout: -2.5])
    explorer = views.Explorer(problem)
    assert f"goal {len(explorer.positions)}" in explorer.readout.value
    assert "Not feasible: your constraint 0 (counted from 0) is -2.5" in explorer.readout.value


def test_optimise_frees_a_lattice_for_a_goal_of_your_own(small, short_searches):
    problem = small.replace(goal=lambda layout: -np.ptp(layout.xy[:, 0]), min_q=0)
    explorer = views.Explorer(problem, wk.Lattice(200, 200, 0, np.pi / 2))
    explorer.controls["keep_count"].value = True
    explorer.optimise()
    assert explorer.controls["mode"].value == "free" and len(explorer.xy) == 2 and explorer.result.goal > -5


def test_it_opens_positions_results_and_files(small, tmp_path):
    result = small.evaluate(THREE, errors=False)
    wk.save(result, tmp_path / "result.nc")
    wk.write_layout(result, tmp_path / "layout.geojson", small.area)
    (tmp_path / "download.csv").write_text(views.Explorer(small, layout=THREE).canvas.scene["csv"])
    files = [tmp_path / "result.nc", tmp_path / "layout.geojson", str(tmp_path / "download.csv")]
    for layout in [THREE.tolist(), result, *files]:
        explorer = views.Explorer(small, layout)
        np.testing.assert_array_equal(explorer.xy, THREE)
        xr.testing.assert_identical(explorer.result, result)
        assert not is_offered(explorer, "a") and explorer.controls["keep_count"].value
    explorer.xy[0] = 50
    np.testing.assert_array_equal(explorer.xy, THREE)


def test_a_run_opens_as_its_lattice_only_if_it_fills_the_area(paper):
    run = wk.best_run(cases.stored_result("frontier_study"))
    explorer = views.Explorer(paper, run, lattice_only=True)
    assert explorer.lattice.b == run.b.item() and not is_offered(explorer, "optimise")
    edit(explorer, "remove", 0, [0, 0])
    np.testing.assert_allclose(explorer.xy, wk.positions(run), atol=1e-6)
    wider = views.Explorer(paper.replace(area=wk.Area.rectangle(700, 500)), run)
    np.testing.assert_array_equal(wider.xy, wk.positions(run))


def test_what_it_cannot_open_is_refused(small):
    for arguments, words in [
        ({"layout": [1, 2, 3]}, "also opens a Lattice"),
        ({"layout": [[0, 0], [3e-5, 0]]}, r"Devices 0 and 1 would overlap. .* at least \d+ m apart"),
        ({"layout": wk.Lattice(10, 10, 0, 1.5)}, "shows up to 150"),
        ({"layout": THREE, "lattice": THREE}, "only one"),
        ({"layout": THREE, "lattice_only": True}, "must be a lattice"),
        ({"layout": THREE, "depths": np.ones((3, 3))}, "read_depths"),
    ]:
        with pytest.raises(wk.InputError, match=words):
            views.Explorer(small, **arguments)


def test_a_farm_that_lists_its_devices_keeps_them(small, barge):
    devices = [barge, barge.replace(pto_damping=2e5), barge]
    problem = small.replace(farm=wk.Farm(devices, SEA, headings=[0, 0.3, 0.6]))
    with pytest.raises(wk.InputError, match="Give the explorer their positions"):
        views.Explorer(problem)
    explorer = views.Explorer(problem, THREE)
    explorer.controls["pto"].value = 2.0
    doubled = [each.replace(pto_damping=2 * each.pto_damping) for each in devices]
    assert_shows(explorer, problem.farm.replace(device=doubled), THREE)
    edit(explorer, "remove", 0, [0, 0])
    assert "lists 3 devices" in explorer.error and len(explorer.xy) == 3 and not is_offered(explorer, "mode")


def test_one_drag_of_a_slider_is_one_step(explorer):
    for values in ([150, 160, 170], [180, 190]):
        explorer.canvas.presses += 1
        for value in values:
            explorer.controls["a"].value = value
    explorer.undo()
    assert explorer.controls["a"].value == explorer.lattice.a == 170
    explorer.undo()
    assert explorer.lattice == cases.STAGGERED and explorer.controls["undo"].disabled


def test_a_browsers_rounding_of_a_slider_changes_nothing(small):
    lattice = wk.Lattice(101.3, 140.1, 0.3, 1.4)
    explorer = views.Explorer(small.replace(min_q=0.903), lattice)
    for name, value in {"a": 101.5, "alpha": 17.0, "min_q": 0.9}.items():
        explorer.controls[name].value = value
    assert (
        explorer.lattice == lattice and explorer.problem.min_q == 0.903 and explorer.controls["undo"].disabled
    )


def test_a_drag_frees_the_lattice_and_switching_modes_loses_nothing(small):
    explorer = views.Explorer(small, wk.Lattice(150, 200, 0, np.pi / 2))
    mode, nodes = explorer.controls["mode"], explorer.xy
    for x in (10, 20, 30):
        edit(explorer, "move", 0, [x, 10], gesture="one drag")
    freed = np.vstack([[30, 10], nodes[1:]])
    assert mode.value == "free" and not is_offered(explorer, "a")
    mode.value = "lattice"
    np.testing.assert_array_equal(explorer.xy, nodes)
    explorer.controls["b"].value = 210
    mode.value = "free"
    np.testing.assert_allclose(explorer.xy, freed)
    for _ in range(4):
        explorer.undo()
    assert mode.value == "lattice" and explorer.controls["undo"].disabled


def test_typed_coordinates_and_the_hub(small):
    explorer = views.Explorer(small, THREE + 0.123456)
    explorer.controls["selected"].value = 1
    explorer.controls["x"].value = 111.5
    assert explorer.xy[1].tolist() == [111.5, 20.123456]
    explorer.controls["y"].value = 1e6
    assert "off the map" in explorer.error and explorer.controls["y"].value == 20.12
    edit(explorer, "move", "hub", [-20, 80])
    explorer.controls["y"].value = 70
    assert explorer.problem.hub == pytest.approx((-20, 70)) and small.hub == (250, 80)
    assert explorer.result.cost_of_energy == pytest.approx(
        small.replace(hub=(-20, 70)).evaluate(explorer.xy, errors=False).cost_of_energy.item()
    )


@pytest.mark.parametrize(("index", "subject"), [(1, "device 1"), ("hub", "the hub")])
def test_messages_speak_of_the_map(small, index, subject):
    explorer = views.Explorer(small, THREE)
    edit(explorer, "move", index, [110, 80])
    assert (
        f"{subject} is in a hatched zone" in explorer.readout.value
        and "per kWh" not in explorer.readout.value
    )
    assert_shows(explorer, small.farm, explorer.xy)
    if index == "hub":
        explorer.controls["optimise"].click()
        assert "open water" in explorer.error and "avoid_exclusions" not in explorer.error


def test_depths_land_and_gaps_are_drawn(small):
    x, y = np.arange(-40.0, 300, 10), np.arange(-40.0, 210, 10)
    bed = np.tile(np.minimum(50, 240 - x), (len(y), 1))
    bed[15:17, 7:9] = np.nan
    depths = xr.DataArray(bed, {"y": y, "x": x})
    problem = small.replace(area=small.area.within_depths(depths, 10), hub=(230, 80))
    explorer = views.Explorer(problem, THREE, depths=depths)
    site = explorer.canvas.site
    assert site["land"].count("M") == 2 and site["zones"].count("M") == 1 and site["area"].count("M") == 3
    assert site["bands"][-1]["path"].count("M") == 2 and explorer.canvas.scene["backdrop"] == "depth"
    edit(explorer, "move", "hub", [270, 80])
    assert "30 m of it over land" in explorer.readout.value and not explorer.error
    assert explorer.still().startswith(b"\x89PNG")


@pytest.mark.parametrize("backdrop", ["wave", "wake"])
def test_the_water_is_the_kits_own_field_on_a_scale_that_follows_it(small, backdrop):
    explorer = views.Explorer(small, THREE)
    explorer.controls["backdrop"].value = backdrop
    picture, box = tints(explorer), explorer.canvas.water
    rows, columns = (np.arange(0, count, 7) for count in picture.shape)
    west, north = explorer.canvas.site["origin"]
    x = west + box["x"] + (columns + 0.5) * box["width"] / picture.shape[1]
    y = north - box["y"] - (rows + 0.5) * box["height"] / picture.shape[0]
    if backdrop == "wave":
        ratio = abs(
            wk.wave_field(small.farm, THREE, x, y, 2 * np.pi / explorer.controls["period"].value).total
        )
    else:
        ratio = wk.wake(small.farm, THREE, x, y).hs_ratio
    change, drawn = ratio.fillna(1).values.ravel() - 1, picture[np.ix_(rows, columns)].ravel()
    assert np.corrcoef(change, drawn)[0, 1] > 0.95 and 0.005 < np.mean(abs(picture) > 0.84) < 0.03
    assert is_offered(explorer, "period") == (backdrop == "wave")


@pytest.mark.parametrize("sea", [SEA, wk.Climate([2, 3], [7, 10], direction=[0.5, -0.3], spreading=10)])
def test_the_sampled_wake_is_near_the_full_one(barge, sea):
    farm, x, y = wk.Farm(barge, sea), np.linspace(-100, 400, 14), np.linspace(-100, 260, 10)
    full = wk.wake(farm, THREE, x, y).hs_ratio.values
    sampled = sampled_wake(farm, THREE, x, y, lambda: None)
    np.testing.assert_array_equal(np.isnan(sampled), np.isnan(full))
    assert np.nanstd(sampled - full) < 0.15 * np.nanstd(full) and np.nanmax(abs(sampled - full)) < 0.02


@pytest.mark.parametrize(("measure", "name", "sign"), [("power", "power", 1), ("cost", "cost_of_energy", -1)])
def test_arrows_follow_finite_differences(small, measure, name, sign):
    explorer = views.Explorer(small, THREE)
    explorer.controls["arrows"].value = measure
    nudges = 0.01 * np.eye(6).reshape(6, 3, 2)
    values = [[small.evaluate(THREE + way * each, errors=False)[name] for each in nudges] for way in (1, -1)]
    gain = sign * np.subtract(*np.array(values)).reshape(3, 2) / 0.02
    longest = np.hypot(*gain.T).max()
    arrows = [[each["x"], -each["y"]] for each in explorer.canvas.scene["arrows"]]
    np.testing.assert_allclose(arrows, gain / longest, atol=2e-3)
    in_key = longest if measure == "power" else 100 * longest / explorer.result.cost_of_energy.item()
    assert float(re.search(r"longest: ([\d.]+)", explorer._key.value)[1]) == pytest.approx(in_key, rel=0.05)


def test_the_pinned_layout_keeps_its_hub(small):
    explorer = views.Explorer(small, THREE)
    explorer.controls["pin"].click()
    edit(explorer, "move", "hub", [300, 200])
    edit(explorer, "remove", 0, [0, 0])
    before = small.evaluate(THREE, errors=False)
    change = (
        small.replace(hub=(300, 200)).evaluate(THREE[1:], errors=False)[["power", "cost_of_energy"]] - before
    )
    assert f"N −1, power −{-change.power.item() / 1e3:.1f} kW" in explorer.readout.value
    assert f"cost −{-change.cost_of_energy.item():.4f} per kWh" in explorer.readout.value
    assert len(explorer.canvas.scene["pinned"]["devices"]) == 3


def test_the_map_moves_at_once_and_old_numbers_are_marked(small):
    gate, solved = threading.Event(), []

    def held_up(layout):
        assert gate.wait(PATIENCE)
        solved.append(layout.xy[0, 0])
        return 1

    gate.set()
    explorer = views.Explorer(small.replace(constraints=[held_up]), THREE)
    watch(explorer)
    gate.clear()
    for x in range(11, 31):
        edit(explorer, "move", 0, [x, 10], gesture=1, id=str(x))
    scene = explorer.canvas.scene
    assert scene["devices"][0]["x"] == pytest.approx(explorer.canvas.to_screen(np.array([30, 10]))[0])
    assert "Recomputing" in explorer.readout.value and "recomputing" in scene["devices"][2]["label"]
    assert explorer.canvas.answered == "30" and not (
        scene["csv"] or scene["is_fresh"] or scene["is_water_fresh"]
    )
    gate.set()
    assert explorer.result.x[0] == pytest.approx(30) and len(solved) <= 3
    assert_shows(explorer, small.farm, explorer.xy)
    assert "Recomputing" not in explorer.readout.value


@pytest.mark.parametrize("ending", ["stop", "heading"])
def test_a_search_shows_its_best_so_far_and_keeps_it_when_it_is_ended(small, ending):
    explorer = views.Explorer(small, THREE)
    first = explorer.result.cost_of_energy
    watch(explorer)
    with explorer._bench.lock:
        explorer.controls["optimise"].click()
        assert is_offered(explorer, "stop") and not is_offered(explorer, "optimise")
        wait_until(explorer, lambda: (explorer.xy != THREE).any())
        best = explorer.xy
        if ending == "stop":
            explorer.controls["stop"].click()
        else:
            explorer.controls["heading"].value = 10
            explorer.undo()
    for thread in threading.enumerate():
        if thread.name == "wec_kit explorer":
            thread.join(PATIENCE)
    np.testing.assert_array_equal(explorer.xy, best)
    assert len(best) == 3 and explorer.result.cost_of_energy < first and is_offered(explorer, "optimise")
    explorer.undo()
    np.testing.assert_array_equal(explorer.xy, THREE)


def test_optimise_mends_an_illegal_layout_and_never_makes_one_worse(small, short_searches):
    explorer = views.Explorer(small, [[0, 0], [30, 0], [-20, 100]])
    watch(explorer)
    explorer.optimise()
    free = explorer.result
    assert "✓ Feasible" in explorer.readout.value and len(explorer.xy) == 3
    explorer.optimise()
    assert explorer.result.cost_of_energy <= free.cost_of_energy


@pytest.mark.slow
def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "explorer.md").read_text(encoding="utf-8")
    notebook = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), notebook)
    np.testing.assert_allclose(wk.read_layout("my_farm.geojson", notebook["area"]), notebook["xy"], atol=1e-3)
    assert notebook["explorer"].result.cost_of_energy == pytest.approx(notebook["run"].cost_of_energy.item())
