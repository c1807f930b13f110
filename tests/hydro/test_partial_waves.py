import numpy as np
import pytest
from conftest import worst
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from wec_kit.analysis import theory
from wec_kit.hydro.partial_waves import Modes
from wec_kit.interaction.direct import ambient_waves, interaction_matrix
from wec_kit.interaction.fast.bessel import leaving_waves
from wec_kit.interaction.fast.system import System


def test_compiled_waves_match_scipy():
    modes, distance = Modes.at(1.0, 50, 8, 2), np.geomspace(0.01, 2e4, 3000)
    exact = modes.radial(distance[:, None]) * np.exp(1j * modes.m * distance[:, None])
    np.testing.assert_allclose(leaving_waves(modes, distance, np.exp(1j * distance)).T, exact, 1e-8, 1e-9)


@given(st.floats(30, 200), st.floats(-np.pi, np.pi))
def test_grafs_theorem_for_every_depth_mode(distance, bearing):
    modes, point = Modes.at(0.9, 30, 14, 2), np.array([[2.0, -1.5, -4.0]])
    displacement = distance * np.array([[np.cos(bearing), np.sin(bearing)]])
    rebuilt = modes.arriving(point, point)[0][0] @ modes.graf(displacement)[0]
    from_source = complex(*(point[0, :2] + displacement[0]))
    exact = modes.radial(abs(from_source)) * np.exp(1j * modes.m * np.angle(from_source))
    exact = exact * modes.vertical(point[:, 2])[0][0, modes.level]
    np.testing.assert_allclose(rebuilt[abs(modes.m) < 3], exact[abs(modes.m) < 3], rtol=1e-7)


def test_depth_modes_are_orthogonal_with_one_norm():
    modes, z = Modes.at(0.9, 30, 0, 4), np.linspace(-30, 0, 20_001)
    shapes = modes.vertical(z)[0]
    products = np.trapezoid(shapes[:, :, None] * shapes[:, None], z, axis=0)
    np.testing.assert_allclose(products, modes.norm * np.eye(5), atol=1e-6)


def test_lesson_sums_converge():
    at = np.array([1 + 2j, -2 + 0.5j])
    np.testing.assert_allclose(theory.plane_wave_sum(at, 16), np.exp(1j * at.real), atol=1e-8)
    np.testing.assert_allclose(*theory.graf_sum(at, -8 + 0j, 20), atol=1e-8)


@pytest.mark.parametrize(
    ("ratio", "published"),
    [(0.1, (0.875, 0.495)), (0.2, (0.902, 0.481)), (0.3, (0.953, 0.459)), (0.4, (1.046, 0.435))],
)
def test_linton_and_evans_two_cylinders(ratio, published):
    """Linton and Evans (1990), Table 1, as transcribed in HAMS-MREL."""
    ka, xy = 1e-3, np.array([[0, 0], [0, 1 / ratio]])
    modes = Modes(np.array([ka]), (8,), np.inf)
    diffraction = np.tile(-special.jvp(modes.m, ka) / special.h1vp(modes.m, ka), 2)
    scale = np.tile(modes.reach(1 / ratio), 2)[:, None]
    system = np.eye(2 * len(modes)) - interaction_matrix(modes, xy) * diffraction
    arriving = scale * np.linalg.solve(
        system * scale.T / scale, ambient_waves(modes, xy, np.radians([30])) / scale
    )
    plus, minus = arriving[[modes.index(0, 1), modes.index(0, -1)], 0]
    assert (abs(plus - minus) / 2, abs(plus + minus) / 2) == pytest.approx(published, abs=1e-3)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("size", "coupling"), [(8, 0.5), (150, 0.5), (300, 3.0)], ids=["LU", "GMRES", "fallback"]
)
def test_linear_solves(size, coupling, transpose):
    rng = np.random.default_rng(0)
    matrix = coupling * rng.standard_normal((size, size, 2)) @ [1, 1j] / np.sqrt(2 * size)
    np.fill_diagonal(matrix, 1)
    columns = rng.standard_normal((size, 2, 2)) @ [1, 1j]
    exact = np.linalg.solve(matrix.T if transpose else matrix, columns)
    assert worst(System(matrix, 1e-10).solve(columns, transpose), exact) < 1e-8
