"""The layout that needs no search: straight rows across the waves."""

import numpy as np

from wec_kit.layouts.area import Area
from wec_kit.layouts.lattice import Lattice
from wec_kit.support.checks import Array, InputError, positive, whole

_STEPS_TRIED = 400  # From the area's width to the least spacing, neighbours then differ by about 1 % or less.


def plain_rows(area: Area, count: int, min_spacing: float) -> Array:
    """Devices in as few straight rows across the waves as will hold them: a baseline for a search.

    The area is cut into equal strips, with a row along the middle of each. Devices are stepped out from the
    area's centre line, by the widest step that fits them all.

    Parameters
    ----------
    area
        Where they may stand. Rows lie across its `direction`, which in ``problem.area`` is that of the waves.
    count
        The number of devices.
    min_spacing
        The least distance [m] between two of them.

    Returns
    -------
    numpy.ndarray
        Positions [m], shape (N, 2). If rows cannot hold `count` devices, N is as many as they can.

    Examples
    --------
    >>> from wec_kit.layouts.rows import plain_rows
    >>> plain_rows(wk.Area.rectangle(100, 200), 3, min_spacing=60).round().tolist()
    [[50.0, 0.0], [50.0, 100.0], [50.0, 200.0]]
    """
    count = whole(count, "count")
    min_spacing = positive(min_spacing, "min_spacing")
    length, width = np.ptp(area.to_frame(area.edges[:, 0]), axis=0)

    def filled(rows: int, step: float) -> Array:
        gap = length / rows
        across = Lattice(gap, step, np.pi / 2, np.pi / 2, origin=(gap / 2, width / 2))
        return across.fill(area)

    most_rows = max(int(length / min_spacing), 1)
    room = {rows: len(filled(rows, min_spacing)) for rows in range(1, most_rows + 1)}
    count = min(count, max(room.values()))
    if not count:
        raise InputError(f"Rows of devices {min_spacing:g} m apart miss this area. Lower min_spacing.")

    rows = min(rows for rows, held in room.items() if held >= count)
    widest_first = np.geomspace(max(width / 2, min_spacing), min_spacing, _STEPS_TRIED)
    layouts = (filled(rows, step) for step in widest_first)
    return next(xy[:count] for xy in layouts if len(xy) >= count)
