"""Remake the files in this folder: ``python data/remake.py [NAME ...]``, or ``make data`` for all.

Studies resume from checkpoints in ``build/checkpoints``.
"""

import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
from make_examples import EXAMPLES

import wec_kit as wk
from wec_kit import cases
from wec_kit.support.storage import labelled, write_text
from wec_kit.waves.grids import PAPER_FREQUENCIES

HERE = Path(__file__).parent
CHECKPOINTS = HERE.parent / "build" / "checkpoints"


def barge_meshes() -> xr.Dataset:
    """The lone barge's yearly power on meshes that halve their panels' size."""
    devices = [wk.barge(resolution=each, omega=PAPER_FREQUENCIES) for each in (4, 8, 16, 32)]
    power = [wk.Farm(device, cases.yeu_climate(), "paper").isolated_power for device in devices]
    panels = np.array([len(device.hull.panels) for device in devices])
    return labelled("mesh study", {"power": ("panels", power, "W")}, {"panels": ("panels", panels, "1")})


MAKERS = {
    "yeu_climate": cases.fit_yeu_climate,
    "barge": lambda: wk.barge(cache=False),
    "barge_meshes": barge_meshes,
    "paper_study": lambda: wk.study(wk.yeu_problem("paper"), checkpoint=CHECKPOINTS),
    "paper_reference": lambda: wk.best_on_grid(wk.yeu_problem("paper"), checkpoint=CHECKPOINTS),
    "frontier_study": lambda: wk.study(wk.yeu_problem("paper"), ["frontier"], checkpoint=CHECKPOINTS),
    "random_study": lambda: cases.random_study(
        wk.yeu_problem("paper"), recompute=True, checkpoint=CHECKPOINTS
    ),
    "free_layout": lambda: wk.optimise(wk.yeu_problem(), "free"),
}

if __name__ == "__main__":
    known = [*MAKERS, *EXAMPLES]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown {sorted(unknown)}. Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        start = time.perf_counter()
        if name in MAKERS:
            wk.save(MAKERS[name](), HERE / f"{name}.nc")
        else:
            write_text(HERE / "examples" / name, EXAMPLES[name]())
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
