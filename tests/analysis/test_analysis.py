import numpy as np
import pytest
from conftest import scattered

import wec_kit as wk
from wec_kit import cases
from wec_kit.analysis.convergence import refinement_limit
from wec_kit.analysis.power_matrix import power_matrix


def test_best_damping_is_near_the_papers_and_is_a_maximum(barge, paper):
    tuned = wk.tune_pto(barge.replace(pto_damping=0), cases.yeu_climate(), frequencies="paper")
    assert tuned.pto_damping.item() == pytest.approx(444.2e3, rel=0.03)
    nearby = [tuned.replace(pto_damping=tuned.pto_damping * factor) for factor in (0.99, 1, 1.01)]
    assert np.argmax([paper.farm.replace(device=each).isolated_power for each in nearby]) == 1


@pytest.mark.parametrize("rated", [None, 60e3])
def test_array_tuning_leaves_no_damper_to_improve(buoy, rated):
    farm, xy = (
        wk.Farm(buoy.replace(rated_power=rated), cases.yeu_climate(), "paper", tolerance=1e-4),
        scattered(3, 60, 25),
    )
    tuned = wk.tune_array_pto(farm, xy)
    best = tuned.power(xy)
    assert farm.power(xy) < best < wk.power_bound(farm, xy)
    for index, device in enumerate(tuned.device):
        for factors in ([1, 0.8, 1], [1, 1.2, 1], [1, 1, 0.8], [1, 1, 1.2]):
            devices = list(tuned.device)
            devices[index] = device.replace(pto_damping=device.pto_damping * factors)
            assert tuned.replace(device=devices).power(xy) < best


def test_bound_for_surge_and_pitch_counts_their_one_pattern_once(buoy):
    from wec_kit.waves.dispersion import group_velocity, wavenumber

    flux = 1000 * 9.81 / 2 * group_velocity(0.8, 50)
    assert wk.optimal_power(buoy, [[0, 0]], 0.8).item() == pytest.approx(
        3 * flux / wavenumber(0.8, 50), rel=1e-3
    )


def test_power_matrix_sums_to_the_yearly_power(barge, converged):
    climate = converged.farm.climate
    matrix = power_matrix(barge, np.unique(climate.hs), np.unique(climate.tp)).power
    assert climate.probability @ matrix.values.ravel() == pytest.approx(
        converged.farm.isolated_power, rel=1e-3
    )


def test_robustness(paper):
    xy = [[0, 0], [100, 0]]
    result = wk.robustness(paper.farm, xy, 10, np.radians(30), samples=5)
    assert result.planned_power.sel(heading_offset=0) == pytest.approx(paper.farm.power(xy))
    assert result.planned_q[0] == pytest.approx(result.planned_q[-1].item())
    assert result.planned_q[0] > result.planned_q[3] and result.planned_power[0] < result.planned_power[3]
    assert (result.q.std("sample") > 1e-4).all()
    with pytest.raises(wk.InputError, match="could collide"):
        wk.robustness(paper.farm, xy, 45)


def test_richardson_limit():
    assert refinement_limit(5 + 0.25 ** np.arange(4)) == pytest.approx(5)
    with pytest.raises(wk.InputError, match="do not converge"):
        refinement_limit([1, 2, 4])
