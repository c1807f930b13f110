"""The example's prices, and the figures of sites and of machines."""

import numpy as np
import pytest

import wec_kit as wk
from wec_kit import cases, views


@pytest.mark.parametrize(("count", "capital", "running"), [(50, 207.1e6, 6.62e6), (100, 389.8e6, 9.36e6)])
def test_itemised_prices_add_up_to_the_studys_farms(count, capital, running):
    costs = cases.rm3_costs(itemised=True)
    bill = costs.yearly_charge(count, cable_length=800 * count)
    assert bill == pytest.approx(costs.fixed_charge_rate * capital + running)


def test_laying_costs_what_the_study_pays_for_further_cable():
    laying = cases.rm3_costs(itemised=True).cable - cases.rm3_costs().cable
    assert laying * 50 * 800 == pytest.approx(7.28338e6 - 4.50381e6, rel=1e-4)  # Its farms of 100 and 50.


def test_each_named_result_gets_its_own_map_and_all_share_a_legend(paper):
    wired = paper.replace(hub=(0, 250))
    results = {
        "$one": paper.evaluate([[0, 0]], errors=False),
        "two": wired.evaluate([[0, 0], [0, 100]], errors=False),
    }
    figure = views.site(paper.area, results)
    assert [len(axes.lines[0].get_xdata()) for axes in figure.axes] == [1, 2]
    assert sorted(text.get_text() for text in figure.legends[0].texts) == ["area", "cable", "device", "hub"]
    assert figure.png()
    with pytest.raises(wk.InputError, match="no results"):
        views.site(paper.area, {})


def test_a_running_mean_over_a_whole_record_is_its_mean(barge):
    record = wk.simulate(wk.Farm(barge, wk.Climate(hs=2, tp=9)), [[0, 0], [90, 0]], duration=150)
    _, one, farm = views.record(record, average_over=150).axes
    np.testing.assert_allclose(one.lines[1].get_ydata(), record.mean_absorbed_power[0] / 1e3)
    np.testing.assert_allclose(farm.lines[1].get_ydata(), record.mean_absorbed_power.mean() / 1e3)
