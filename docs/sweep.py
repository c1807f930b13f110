"""Run notebook 07 for several limits on q, and gather the results: ``python docs/sweep.py 0.93 0.96 0.99``."""

import sys
from pathlib import Path

import pandas as pd
import papermill

import wec_kit as wk
from wec_kit.support.storage import shipped, write_text

rows = []
for min_q in map(float, sys.argv[1:] or [0.93, 0.96, 0.99]):
    folder = Path("sweep") / f"q_{min_q}"
    folder.mkdir(parents=True, exist_ok=True)
    parameters = {"min_q": min_q, "max_evaluations": 60, "output_folder": str(folder)}
    papermill.execute_notebook(
        shipped("notebooks") / "07_your_own_farm.ipynb", folder / "farm.ipynb", parameters
    )
    run = wk.load(folder / "run.nc")
    rows.append({"min_q": min_q, **{name: run[name].item() for name in ("n_devices", "power", "q")}})

table = pd.DataFrame(rows)
write_text("sweep/table.csv", table.to_csv(index=False))
print(table)
