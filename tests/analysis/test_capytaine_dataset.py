"""`to_capytaine`, against Capytaine's own post-processing and its own solution of the whole array."""

import numpy as np
import pytest
import xarray as xr
from conftest import worst

import wec_kit as wk
from wec_kit.bem.capytaine_bridge import capytaine, to_mesh


def test_capytaines_rao_gives_the_kits_motions(barge, buoy, tmp_path):
    arguments = ([barge, buoy], [[5, -3], [40, 20]], [0.7, 1.1], [0.0, 1.0])
    dataset = wk.to_capytaine(*arguments, headings=[0.2, 1.0])
    motion = wk.solve_array(*arguments, headings=[0.2, 1.0]).motion.transpose("omega", "direction", "dof")
    assert dataset.radiating_dof.values.tolist() == [
        "wec0__Surge",
        "wec1__Surge",
        "wec1__Heave",
        "wec1__Pitch",
    ]

    capytaine().export_dataset(tmp_path / "array.nc", dataset)
    read = capytaine().io.xarray.merge_complex_values(xr.load_dataset(tmp_path / "array.nc"))
    for each in (dataset, read):
        springs = each.pto_stiffness + each.mooring_stiffness
        rao = capytaine().post_pro.rao(each, dissipation=each.pto_damping, stiffness=springs)
        assert worst(rao.transpose("omega", "wave_direction", "radiating_dof"), motion.values) < 1e-9
    wk.save(dataset, tmp_path / "own.nc")
    assert wk.load(tmp_path / "own.nc").equals(dataset)


@pytest.mark.parametrize("depth", [30.0, np.inf])
def test_it_is_what_capytaine_finds_for_the_whole_array(depth):
    cpt = capytaine()
    device = wk.cylinder(4, 3, depth=depth, resolution=4, dofs=["surge", "heave"], omega=[0.9])
    xy = np.array([[10.0, 5], [45, -20]])
    bodies = [
        cpt.FloatingBody(
            to_mesh(device.hull.panels + [*at, 0]), cpt.rigid_body_dofs(only=["Surge", "Heave"]), name=name
        )
        for name, at in zip(["wec0", "wec1"], xy)
    ]
    array = bodies[0] + bodies[1]
    question = {"omega": [0.9], "wave_direction": [0.6], "radiating_dof": list(array.dofs), "rho": 1025.0}
    theirs = cpt.BEMSolver(method="direct").fill_dataset(
        xr.Dataset(coords=question | {"water_depth": depth}), array, hydrostatics=False, progress_bar=False
    )
    ours = wk.to_capytaine(device, xy, 0.9, 0.6)
    assert list(ours.radiating_dof.values) == list(theirs.radiating_dof.values)
    assert set(theirs.coords) - {"space_coordinate"} <= set(ours.coords)
    assert worst(ours.Froude_Krylov_force, theirs.Froude_Krylov_force.values) < 1e-9
    for name in ("added_mass", "radiation_damping", "diffraction_force", "excitation_force"):
        assert ours[name].dims == theirs[name].dims and worst(ours[name], theirs[name].values) < 0.02, name


def test_turning_a_device_with_its_waves_changes_no_force(buoy):
    ahead = wk.to_capytaine(buoy, [[0, 0]], 0.9, 0.3)
    turned = wk.to_capytaine(buoy, [[0, 0]], 0.9, 1.3, headings=1.0)
    assert ahead.influenced_dof.values.tolist() == ["Surge", "Heave", "Pitch"]
    for name in ("Froude_Krylov_force", "diffraction_force"):
        assert worst(turned[name], ahead[name].values) < 1e-9


def test_each_bodys_centres_and_volume(barge, tmp_path):
    lopsided = wk.cylinder(5, 4, depth=50, density=1000, resolution=4, omega=[0.9], centre_of_mass=(1, 0, -3))
    wk.save(lopsided, tmp_path / "device.nc")
    devices = [barge, wk.load(tmp_path / "device.nc")]
    dataset = wk.to_capytaine(devices, [[5, -3], [80, 20]], 0.9, headings=[0, np.pi / 2])
    assert dataset.volume.values == pytest.approx([785, 100 * np.pi])
    assert dataset.center_of_buoyancy.values == pytest.approx(np.array([[5, -3, -5], [80, 20, -2]]))
    assert dataset.center_of_mass.values == pytest.approx(np.array([[5, -3, -5], [80, 21, -3]]))


def test_by_device_in_the_time_convention_of_wecopttool(barge):
    """With exp(+iωt) the forces must be conjugated. If they are not, only the total is right."""
    omega = 2 * np.pi * 0.16
    pair = wk.to_capytaine(barge, [[0, 0], [100, 0]], omega).squeeze()
    impedance = (
        -(omega**2) * (pair.inertia_matrix + pair.added_mass)
        + 1j * omega * (pair.radiation_damping + pair.pto_damping)
        + pair.hydrostatic_stiffness
        + pair.pto_stiffness
    )
    motion = np.linalg.solve(impedance.values, pair.excitation_force.values.conj())
    power = barge.pto_damping.item() * np.abs(omega * motion) ** 2 / 2
    assert power == pytest.approx([323.1e3, 239.0e3], rel=1e-3)
