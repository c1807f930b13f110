"""Mass, inertia and stiffness: against closed forms, and alike by every way to a device."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit.bem.capytaine_bridge import capytaine, to_mesh
from wec_kit.bem.hydrostatics import RIGID_DOFS
from wec_kit.bem.shapes import box_hull

WEIGHT = 1025 * 9.81
BOX = box_hull(20, 8, 4, 3)
QUICK = {"depth": np.inf, "omega": [0.4]}
PITCH = {"rotation_centre": (0, 0, -4), "centre_of_mass": (0, 0, -2), **QUICK}


def body(hull=BOX, dofs=("Pitch",), pivot=(0, 0, -4), centre=(0, 0, -2), **options):
    cpt = capytaine()
    return cpt.FloatingBody(
        to_mesh(hull.panels), cpt.rigid_body_dofs(dofs, pivot), center_of_mass=centre, **options
    )


def assert_alike(first, *others):
    for name in ("mass", "hydrostatic_stiffness"):
        for other in others:
            expected = getattr(first, name)
            np.testing.assert_allclose(getattr(other, name), expected, atol=1e-9 * np.abs(expected).max())


def test_hydrostatics_of_a_box():
    device = wk.Device.from_hull(
        box_hull(8, 6, 2, 2), ["surge", "heave", "pitch"], rotation_centre=(0, 0, 0), **QUICK
    )
    mass = 1025 * 96
    inertia = mass * ((8**2 + 2**2) / 12 + 1)
    np.testing.assert_allclose(device.mass, [[mass, 0, -mass], [0, mass, 0], [-mass, 0, inertia]], atol=1e-6)
    np.testing.assert_allclose(
        device.hydrostatic_stiffness, WEIGHT * np.diag([0, 48, 6 * 8**3 / 12]), atol=1e-6
    )


def test_inertia_is_about_the_centre_of_mass():
    device = wk.Device.from_hull(BOX, "pitch", mass=127e3, inertia=[1e6, 2e6, 3e6], **PITCH)
    assert device.mass.item() == pytest.approx(2e6 + 127e3 * 2**2)
    assert device.hydrostatic_stiffness.item() == pytest.approx(
        WEIGHT * (8 * 20**3 / 12 + 640 * 2) - 9.81 * 254e3
    )


def test_flap_is_righted_by_its_buoyancy_whatever_form_its_mass_has():
    options = {"width": 18, "thickness": 2, "depth": 12, "resolution": 4, "omega": [0.7]}
    flap = wk.flap(**options)
    assert flap.hydrostatic_stiffness.item() == pytest.approx(WEIGHT * (18 * 2**3 / 12 + 0.7 * 396 * 5.5))
    assert_alike(
        flap, wk.flap(mass=flap.mass, **options), wk.flap(mass={"pitch": flap.mass.item()}, **options)
    )
    with pytest.warns(wk.AccuracyWarning, match="taken from relative_density"):
        assert wk.flap(mass=2 * flap.mass, **options).hydrostatic_stiffness == flap.hydrostatic_stiffness


def test_a_matrix_tells_the_weight_or_is_warned_of():
    light = wk.Device.from_hull(BOX, ["surge", "pitch"], mass=2e5, **PITCH | {"centre_of_mass": (0, 0, -1)})
    assert_alike(
        light, wk.Device.from_hull(BOX, light.dofs, mass=light.mass, **PITCH | {"centre_of_mass": None})
    )
    with pytest.warns(wk.AccuracyWarning, match="depends on the weight.*`inertia`"):
        wk.Device.from_hull(BOX, "pitch", mass=[[1e7]], **PITCH)
    wk.Device.from_hull(BOX, "pitch", mass=[[1e7]], **QUICK)  # About the centre of mass, weight has no lever.


@pytest.mark.parametrize("options", [{}, {"mass": 656e3}, {"mass": np.array(656e3)}])
def test_a_bodys_pitch_inertia(options):
    device = wk.Device.from_body(body(), **options, **QUICK)
    assert device.mass.item() == pytest.approx(656e3 * ((20**2 + 4**2) / 12 + 2**2))


def test_no_argument_of_from_body_is_ignored():
    given = {
        "mass": 4e5,
        "inertia": [1e6, 9e6, 9e6],
        "centre_of_mass": (1, 0, -3),
        "rotation_centre": (2, 0, -1),
    }
    for name, value in given.items():
        assert_alike(
            wk.Device.from_hull(BOX, ["heave", "pitch"], **PITCH | {name: value}),
            wk.Device.from_body(body(dofs=["Heave", "Pitch"]), **QUICK, **{name: value}),
        )
    own = body(mass=4e5)
    assert_alike(wk.Device.from_hull(BOX, "pitch", mass=4e5, **PITCH), wk.Device.from_body(own, **QUICK))
    own.inertia_matrix, own.hydrostatic_stiffness = (own.add_dofs_labels_to_matrix([[x]]) for x in (7e6, 8e6))
    kept = wk.Device.from_body(own, **QUICK)
    assert (kept.mass, kept.hydrostatic_stiffness) == (7e6, 8e6)
    with pytest.warns(wk.AccuracyWarning, match="is set aside"):
        moved = wk.Device.from_body(own, rotation_centre=(0, 0, 0), **QUICK)
    assert_alike(wk.Device.from_hull(BOX, "pitch", mass=4e5, **PITCH | {"rotation_centre": (0, 0, 0)}), moved)


@pytest.mark.parametrize("top", [0, 1.3])
def test_a_bodys_deck_is_dry(top):
    cpt = capytaine()
    mesh = cpt.mesh_parallelepiped((20, 8, 4 + top), center=(0, 0, (top - 4) / 2))
    device = wk.Device.from_body(cpt.FloatingBody(mesh, cpt.rigid_body_dofs(["Heave"])), **QUICK)
    assert (device.mass.item(), device.hydrostatic_stiffness.item()) == pytest.approx((656e3, WEIGHT * 160))


def test_joined_capytaine_bodies_are_parts():
    hulls = {name: wk.Hull(BOX.panels + [x, 0, 0]) for name, x in [("a", 0), ("b", 30)]}
    a, b = (
        body(hulls[n], ["Heave", "Pitch"], (x, 0, -2), (x, 0, -2), name=n) for n, x in [("a", 0), ("b", 30)]
    )
    joined = wk.Device.from_body(a + b, **QUICK)
    assert joined.dofs == ("a__Heave", "a__Pitch", "b__Heave", "b__Pitch")
    assert_alike(wk.Device.from_parts(hulls, ["heave", "pitch"], **QUICK), joined)


def test_an_unstable_hull_is_warned_of():
    tall = {"hull": box_hull(2, 8, 6, 3), "dofs": ["heave", "pitch"], "centre_of_mass": (0, 0, -1), **QUICK}
    with pytest.warns(wk.AccuracyWarning, match="unstable in 'pitch'"):
        wk.Device.from_hull(**tall)
    wk.Device.from_hull(**tall, mooring_stiffness={"pitch": 3e6})


def test_one_number_for_unlike_dofs_is_warned_of(buoy, barge):
    with pytest.warns(wk.AccuracyWarning, match="sets the mass matrix"):
        buoy.replace(mass=3e5)
    assert barge.replace(mass=3e5).mass == 3e5
    with pytest.warns(wk.AccuracyWarning, match="generalised DOFs"):
        mixed = wk.Device.from_hull(
            BOX, {"pitch": "pitch", "bulge": lambda r: r * [1, 1, 0]}, mass=656e3, **PITCH
        )
    assert np.diag(mixed.mass) == pytest.approx([2.5365e7, 656e3], rel=1e-4)
    with pytest.warns(wk.AccuracyWarning, match=r"leaves \['pitch'\] with no inertia"):
        wk.Device.from_hull(BOX, ["heave", "pitch"], mass={"heave": 656e3}, **QUICK)


point = st.tuples(st.floats(-3, 3), st.floats(-3, 3), st.floats(-5, 1))


@pytest.mark.filterwarnings("ignore:The device is unstable")
@given(st.tuples(*3 * [st.floats(2, 12)]), point, point, st.none() | st.floats(1e4, 1e6), st.booleans())
def test_three_ways_to_one_device(size, pivot, centre, mass, has_inertia):
    hull, inertia = box_hull(*size, 2), [[3e6, 0, 1e5], [0, 4e6, 0], [1e5, 0, 5e6]] if has_inertia else None
    given = {"mass": mass, "inertia": inertia, "centre_of_mass": centre, "rotation_centre": pivot}
    first = wk.Device.from_hull(hull, RIGID_DOFS, **given, **QUICK)
    others = [
        wk.Device.from_body(body(hull, None, pivot, centre, mass=mass), inertia=inertia, **QUICK),
        wk.Device.from_parts({"box": hull}, RIGID_DOFS, **{k: {"box": v} for k, v in given.items()}, **QUICK),
        wk.Device.from_hull(hull, RIGID_DOFS, mass=first.mass, rotation_centre=pivot, **QUICK),
    ]
    assert_alike(first, *others)
    for other in others:
        np.testing.assert_allclose(other.hydrodynamics.motions, first.hydrodynamics.motions, atol=1e-9)


def test_stiffness_against_capytaine():
    own = body(box_hull(20, 8, 4, 12), None, (1, -2, -3), (0.5, 0.3, -2.5), mass=5e5)
    theirs = own.compute_hydrostatic_stiffness(rho=1025).values
    ours = wk.Device.from_body(own, **QUICK).hydrostatic_stiffness
    np.testing.assert_allclose(ours, theirs, rtol=0.01, atol=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inertia": 5e6}, "3 x 3"),
        ({"inertia": [1, -1, 1]}, "negative"),
        ({"inertia": [1, 1, 1], "mass": [[1e7]]}, "holds the inertia already"),
        ({"mass": -1}, "above zero"),
    ],
)
def test_bad_masses(options, message):
    with pytest.raises(wk.InputError, match=message):
        wk.Device.from_hull(BOX, "pitch", **options, **QUICK)
