"""The BEM's short cuts: symmetry, and the cache."""

import numpy as np
import pytest
from conftest import worst
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit.bem import sweep
from wec_kit.bem.capytaine_bridge import PanelSet, to_mesh
from wec_kit.bem.shapes import box_hull, cylinder_hull, revolved_hull, subdivided
from wec_kit.hydro.panels import panel_geometry, vector_areas
from wec_kit.hydro.symmetry import Symmetry, turn

COLUMN = box_hull(2, 3, 2, 3).panels


def columns(count, twist=0.0):
    return np.concatenate(
        [(COLUMN @ turn(twist) + [5, 0, 0]) @ turn(2 * np.pi * n / count) for n in range(count)]
    )


HULLS = {
    "round": (cylinder_hull(5, 5, 4).panels, 16, True),
    "square, with a panel on the axis": (box_hull(8, 8, 4, 3).panels, 4, True),
    "oblong, with panels across its mirrors": (box_hull(8, 5, 4, 3).panels, 2, True),
    "oblong and askew": (box_hull(8, 5, 4, 4).panels @ turn(0.3), 2, True),
    "off the axis": (columns(1), 1, True),
    "three columns": (columns(3), 3, True),
    "a pinwheel": (columns(4, 0.4), 4, False),
    "none": (columns(1, 0.4), 1, False),
}


@pytest.mark.parametrize("method", ["direct", "indirect"])
@pytest.mark.parametrize("name", HULLS)
def test_symmetry_is_found_and_changes_nothing(monkeypatch, name, method):
    panels, sectors, mirrored = HULLS[name]
    found = wk.Hull(panels).symmetry
    assert (found.sectors, found.mirror is not None) == (sectors, mirrored)

    def solved():
        dofs = {"surge": "surge", "roll": "roll", "warp": lambda r: np.sin(r + [1, 2, 3]) * r[:, 1:2]}
        options = {"depth": 30, "omega": [0.8, 2.2], "method": method, "cache": False, "mass": [1, 1, 1]}
        return wk.Device.from_hull(
            wk.Hull(panels), dofs, hydrostatic_stiffness=0, **options
        ).hydrodynamics.tables

    folded = solved()
    monkeypatch.setattr(
        Symmetry, "of", lambda centres, _: Symmetry(1, None, np.arange(len(centres))[None, None])
    )
    for table, plain in solved().items():
        assert worst(folded[table], plain) < (0.02 if table == "near_field" else 1e-5), table


@given(st.integers(3, 40), st.floats(0, 7), st.integers(0, 99))
def test_sectors_are_found_in_a_turned_shuffled_and_rounded_mesh(sectors, angle, seed):
    panels = revolved_hull(np.array([(0, -2), (2, -2), (4, -1), (4, 0.0)]), sectors).panels @ turn(angle)
    panels = np.random.default_rng(seed).permutation(panels).round(4)
    assert wk.Hull(panels).symmetry.sectors == sectors
    panels[0, :, 2] -= 0.05
    assert wk.Hull(panels).symmetry.sectors == 1


@pytest.mark.parametrize("inner", [0, 2])
def test_a_fine_round_hull_keeps_its_sectors_under_a_lid(inner):
    corners = [(inner, 0)] * bool(inner) + [(inner, -5), (5, -5), (5, 0)]
    hull = revolved_hull(subdivided(corners, 0.7), 60)
    panels = np.concatenate([hull.panels, hull.lid()])
    assert Symmetry.of(panel_geometry(panels)[0], vector_areas(panels)).sectors == 60
    assert 0.8 < -vector_areas(hull.lid())[:, 2].sum() / (np.pi * (25 - inner**2)) < 1
    if not inner:  # The first irregular frequency is at 2.19 rad/s.
        device = wk.Device.from_hull(hull, "heave", depth=np.inf, omega=np.linspace(2.0, 2.4, 11))
        damping = device.hydrodynamics.tables["damping"].ravel()
        assert np.abs(np.diff(damping, 3)).max() < 0.03 * damping.max()


def test_panel_sets_are_capytaines_meshes():
    panels = cylinder_hull(4, 3, 3).panels + 0.05 * np.sin(cylinder_hull(4, 3, 3).panels[..., ::-1])
    ours, theirs = PanelSet(panels), to_mesh(panels)
    for name in ("faces", "faces_centers", "faces_normals", "faces_areas", "faces_radiuses"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-12)


@pytest.fixture
def solves(tmp_path, monkeypatch):
    """The frequencies solved. The BEM is interrupted at 1.25 rad/s, once."""
    monkeypatch.setenv("WEC_KIT_CACHE", str(tmp_path))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # So that they are solved in order.
    seen, solve = [], sweep.PanelModel.solve

    def counted(self, omega):
        seen.append(omega)
        if omega == 1.25 and seen.count(omega) == 1:
            raise KeyboardInterrupt
        return solve(self, omega)

    monkeypatch.setattr(sweep.PanelModel, "solve", counted)
    return seen


def test_cache_is_by_content_and_survives_damage(tmp_path, solves):
    options = {"depth": 20, "resolution": 3, "omega": [0.8]}
    first = wk.sphere(3, **options)
    wk.sphere(3, pto_damping=1e4, name="other", **options)
    assert len(solves) == 1
    (entry,) = tmp_path.glob("*/*")
    for harmed in (
        entry.read_bytes()[:2000],
        b"",
        entry.read_bytes()[:500] + bytes(50) + entry.read_bytes()[550:],
    ):
        entry.write_bytes(harmed)
        assert wk.sphere(3, **options).to_dataset().identical(first.to_dataset())
    wk.sphere(3.01, **options)
    assert len(solves) == 5


def test_only_missing_frequencies_are_solved(solves):
    options = {"radius": 6, "draft": 3, "depth": 20, "resolution": 4, "lid": False}
    with pytest.raises(KeyboardInterrupt):
        wk.cylinder(omega=[0.5, 1.0, 1.25], **options)
    low = wk.cylinder(omega=[0.5, 1.0, 1.25], **options)
    wide = wk.cylinder(omega=[0.5, 0.7, 1.0, 1.25, 2.4], **options)
    assert solves == [0.5, 1.0, 1.25, 1.25, 0.7, 2.4] and wide.hydrodynamics.order > low.hydrodynamics.order
    assert wide.to_dataset().identical(
        wk.cylinder(omega=wide.hydrodynamics.omega, cache=False, **options).to_dataset()
    )


def test_a_failure_of_the_green_function_is_an_input_error(monkeypatch):
    monkeypatch.setattr(
        "wec_kit.bem.influence.rankine", lambda to, of, *_: np.full((2, len(to), len(of)), np.nan)
    )
    with pytest.raises(wk.InputError, match="no solution at 0.8 rad/s"):
        wk.sphere(3, depth=20, resolution=3, omega=[0.8], cache=False)
