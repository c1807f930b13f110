"""How reading an hourly record grows with its length."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import wec_kit as wk

rng = np.random.default_rng(0)
print("| Years | Seconds | Peak [MiB] |\n|--:|--:|--:|")
with tempfile.TemporaryDirectory() as folder:
    for years in (10, 20, 40):
        hours, path = 8766 * years, Path(folder) / "record.csv"
        hs = 2.2 * rng.weibull(1.8, hours) + 0.2
        columns = {
            "hs": hs,
            "tp": (6 + hs) * rng.lognormal(0, 0.2, hours),
            "direction": rng.normal(280, 40, hours) % 360,
        }
        pd.DataFrame(columns, pd.date_range("1980", periods=hours, freq="h", name="time")).to_csv(
            path, float_format="%.7f"
        )
        start = time.perf_counter()
        climate = wk.read_climate(path)
        took = time.perf_counter() - start
        assert abs(climate.mean_hs / hs.mean() - 1) < 1e-6
        tracemalloc.start()
        wk.read_climate(path)
        print(f"| {years} | {took:.1f} | {tracemalloc.get_traced_memory()[1] / 2**20:.0f} |")
        tracemalloc.stop()
