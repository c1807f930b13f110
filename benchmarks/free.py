"""The free method on a suite of problems, beside the last release. Each problem runs in its own process, on one thread.

    python benchmarks/free.py INPUTS                          the whole suite, in about half an hour
    python benchmarks/free.py INPUTS square ceto --seeds 10
    python benchmarks/free.py INPUTS L --set CLIMB_STEPS=0    beside the usual settings, not the release

INPUTS is a folder with the real case's three files: see `problems.real_case`.
"""

import argparse
import ast
import time
import warnings
from pathlib import Path

import numpy as np
from problems import SUITE
from released import LAST_RELEASE, call

import wec_kit as wk


def searched(inputs: str, name: str, seeds: int, changes: dict) -> list[dict[str, float]]:
    """One run for each seed, with the default budget. Each time includes the pair table and the final check."""
    warnings.simplefilter("ignore", wk.AccuracyWarning)  # The coarse grid is known to flatter.
    if changes:
        from wec_kit.optimisers.free import settings

        vars(settings).update(changes)
    problem, options = SUITE[name](inputs)
    size = problem.farm.fleet.size or 2
    wk.optimise(problem, "free", max_evaluations=12, n_devices=size)  # Compiles, if that is still to do.
    runs = []
    for seed in range(seeds):
        fresh = problem.replace(farm=problem.farm.replace())
        start = time.perf_counter()
        run = wk.optimise(fresh, "free", seed, **options)
        power = run.checked_power if problem.farm.frequency_label == "converged" else run.power
        score = run.cost_of_energy if problem.costs else power / 1e6
        runs.append(
            {"devices": run.n_devices.item(), "score": score.item(), "seconds": time.perf_counter() - start}
        )
    return runs


def summary(runs: list[dict[str, float]]) -> str:
    """The numbers of devices, and the mean score with its range."""
    counts = ", ".join(map(str, sorted({run["devices"] for run in runs})))
    scores = [run["score"] for run in runs]
    return f"{counts} | {np.mean(scores):.4f} ({min(scores):.4f} to {max(scores):.4f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("inputs", type=Path)
    parser.add_argument("problems", nargs="*", default=list(SUITE))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    changes = {name: ast.literal_eval(value) for name, value in (each.split("=") for each in options.set)}
    inputs = str(options.inputs.resolve())

    other = "Usual settings" if changes else LAST_RELEASE
    print(f"| Problem | {other}: N | MW, or cost per kWh | Now: N | MW, or cost per kWh | Seconds | Ratio |")
    print("|---" + "|--:" * 6 + "|")
    for name in options.problems:
        before = call(searched, inputs, name, options.seeds, {}, release=None if changes else LAST_RELEASE)
        after = call(searched, inputs, name, options.seeds, changes)
        then, now = (np.mean([run["seconds"] for run in runs]) for runs in (before, after))
        print(f"| {name} | {summary(before)} | {summary(after)} | {now:.0f} | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main()
