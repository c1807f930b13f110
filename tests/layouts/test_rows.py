"""Plain rows, the baseline of the lessons."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wec_kit as wk
from wec_kit.layouts.rows import plain_rows

HOLED = wk.Area([(0, 0), (900, 0), (700, 600), (0, 400)], exclusions=[[(200, 100), (400, 100), (300, 300)]])


@given(st.integers(1, 40), st.floats(-np.pi, np.pi), st.floats(30, 70))
def test_rows_keep_the_area_and_the_spacing_and_lie_across_the_waves(count, direction, spacing):
    area = HOLED.aligned(direction)
    xy = plain_rows(area, count, spacing)
    assert len(xy) == count and area.contains(xy).all()
    assert (pdist(xy) > spacing - 1e-6).all()
    along_waves = pdist(xy @ [[np.cos(direction)], [np.sin(direction)]])
    assert ((along_waves < 1e-6) | (along_waves > spacing - 1e-6)).all()


@pytest.mark.parametrize(("count", "rows"), [(1, 1), (5, 1), (6, 2), (10, 2), (11, 3)])
def test_there_are_no_more_rows_than_needed(count, rows):
    xy = plain_rows(wk.Area.rectangle(600, 400), count, 100)  # A row holds five.
    assert len(np.unique(xy[:, 0].round(6))) == rows


def test_a_row_spreads_over_the_room_that_it_has():
    xy = plain_rows(wk.Area.rectangle(600, 4000), 5, 100)
    assert np.ptp(xy[:, 1]) == pytest.approx(4000, rel=0.02)


def test_too_many_give_as_many_as_fit():
    assert len(plain_rows(wk.Area.rectangle(300, 400), 1000, 100)) == 3 * 5


def test_an_area_that_every_row_misses_is_refused():
    ring = wk.Area([(0, 0), (50, 0), (50, 50), (0, 50)], exclusions=[[(5, 5), (45, 5), (45, 45), (5, 45)]])
    with pytest.raises(wk.InputError, match="Lower min_spacing"):
        plain_rows(ring, 1, 100)
