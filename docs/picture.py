"""Draw the README's picture: ``python docs/picture.py``."""

from pathlib import Path

import numpy as np

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.support.storage import atomic

problem, xy = wk.yeu_problem(), wk.positions(cases.stored_result("free_layout"))
field = wk.wave_field(problem.farm, xy, np.linspace(-150, 850, 500), np.linspace(-70, 570, 320), omega=0.85)
figure = views.farm_in_waves(problem.area, problem.farm.evaluate(xy), field)
figure.set_size_inches(9, 4.3)
with atomic(Path(__file__).parent / "farm.png") as scratch:
    scratch.write_bytes(figure.png(90))
