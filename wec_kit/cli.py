"""``wec-kit lab`` and ``wec-kit run``."""

import argparse
import ast
import difflib
import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wec_kit.course import copy_notebooks, notebooks, write_page
from wec_kit.optimisers.parallel import local_workers
from wec_kit.support.checks import InputError, whole
from wec_kit.support.storage import write_text
from wec_kit.support.threads import threads_for_each
from wec_kit.support.version import VERSION


def _find(name: str) -> Path:
    if Path(name).is_file():
        return Path(name)
    matches = [path for path in notebooks() if path.name.startswith(name) or path.stem[3:] == name]
    if len(matches) != 1:
        known = ", ".join(path.stem for path in notebooks())
        raise InputError(f"{name!r} is neither a file nor one of the kit's notebooks: {known}.")
    return matches[0]


def _parameter_names(notebook: Path) -> set[str]:
    import nbformat
    from IPython.core.inputtransformer2 import TransformerManager

    try:
        cells = nbformat.read(notebook, as_version=4).cells
        tagged = [cell.source for cell in cells if "parameters" in cell.metadata.get("tags", [])]
        # Magics become Python. One for a whole cell would hide its lines, so it is taken as one for a line.
        trees = [
            ast.parse(TransformerManager().transform_cell(re.sub(r"^\s*%%", "%", text))) for text in tagged
        ]
    except (ValueError, SyntaxError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(
            f"{notebook} is not a valid notebook ({error}). Open it in JupyterLab to mend it."
        ) from error
    names = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Store)}


def _listed(value: Any) -> Any:
    """With lists for tuples, which papermill would pass as text."""
    if isinstance(value, dict):
        return {key: _listed(each) for key, each in value.items()}
    return [_listed(each) for each in value] if isinstance(value, tuple | list | set) else value


def _value(text: str) -> Any:
    """A number, list, True, False or None if the text spells one; otherwise the text."""
    try:
        return _listed(
            ast.literal_eval({"true": "True", "false": "False", "none": "None"}.get(text.lower(), text))
        )
    except (ValueError, SyntaxError):
        return text


def _execute(
    source: Path,
    target: Path,
    parameters: dict[str, Any],
    *,
    html: bool,
    cwd: Path,
    progress: bool,
    threads: int | None,
) -> tuple[str, str, float]:
    """Run one notebook. Returns its name, "ok" or why it failed, and the time it took [s]."""
    import papermill

    if threads:  # This is a worker's process, and the kernel inherits its environment.
        os.environ["OMP_NUM_THREADS"] = str(threads)
        os.environ["LOKY_MAX_CPU_COUNT"] = str(threads)  # The workers of a study in that notebook.
    start = time.perf_counter()
    outcome = "ok"
    with TemporaryDirectory() as folder:
        working = Path(folder) / target.name
        try:
            papermill.execute_notebook(
                cwd / source,
                working,
                parameters,
                kernel_name="python3",
                cwd=cwd,
                progress_bar=progress,
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],  # It logs its own shutdown as an error.
            )
        except papermill.PapermillExecutionError as error:
            outcome = f"FAILED with {error.ename}: {error.evalue}"
        except Exception as error:
            outcome = f"FAILED: {type(error).__name__}: {error}"
        finally:
            if has_output := working.exists():
                write_text(target, working.read_text(encoding="utf-8"))
    if html and has_output:
        write_page(target)
    return source.name, outcome, time.perf_counter() - start


def run_notebooks(
    names: Sequence[str], parameters: dict[str, Any], folder: Path, html: bool, jobs: int
) -> int:
    """Execute notebooks into `folder`, `jobs` at a time, and return how many failed.

    Each gets the parameters that it has.
    """
    from joblib import delayed

    jobs = whole(jobs, "--jobs")
    accepted = {path: _parameter_names(path) for path in [_find(name) for name in names] or notebooks()}
    known = sorted(set().union(*accepted.values()))
    for name in parameters.keys() - set(known):
        guess = "".join(f" Did you mean {each!r}?" for each in difflib.get_close_matches(name, known, 1))
        raise InputError(f"Unknown parameter {name!r}.{guess} These notebooks take: {', '.join(known)}.")
    targets = [(folder / path.name).resolve() for path in accepted]
    if len({*targets, *(path.resolve() for path in accepted)}) < 2 * len(targets):
        raise InputError(
            f"Results in {folder} would overwrite a notebook or each other. Pass another --output."
        )

    options = {"html": html, "cwd": Path.cwd(), "progress": jobs == 1 and sys.stderr.isatty()}
    side_by_side = min(jobs, len(accepted))
    options["threads"] = threads_for_each(side_by_side) if jobs > 1 else None
    tasks = [
        delayed(_execute)(
            source, target, {name: parameters[name] for name in parameters if name in takes}, **options
        )
        for (source, takes), target in zip(accepted.items(), targets)
    ]
    failures = 0
    folder.mkdir(parents=True, exist_ok=True)  # If it cannot be made, that is said before the work.
    with local_workers(jobs) as parallel:
        for name, outcome, seconds in parallel(tasks):
            print(f"{folder / name}: {outcome} ({seconds:.0f} s)", flush=True)
            failures += outcome != "ok"
    return failures


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wec-kit", description="Wave energy converter arrays, in notebooks."
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="command", required=True)
    lab = commands.add_parser("lab", help="copy the notebooks out, never over yours, and open JupyterLab")
    lab.add_argument("folder", nargs="?", type=Path, default=Path("wec_kit_notebooks"), metavar="DIR")
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    lab.add_argument("--student", action="store_true", help="with empty answer cells, and checks of them")
    lab.epilog = "Other options, written as --name=value, go to JupyterLab."
    run = commands.add_parser("run", help="execute notebooks headless")
    run.add_argument(
        "notebooks", nargs="*", metavar="NOTEBOOK", help="a path, or a number such as 04; default: all"
    )
    run.add_argument(
        "-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a parameter"
    )
    run.add_argument("-o", "--output", type=Path, default=Path("runs"), metavar="DIR", help="default: runs")
    run.add_argument("--html", action="store_true", help="also write each as a page to hand out")
    run.add_argument(
        "-j", "--jobs", type=int, default=1, metavar="N", help="how many to run at once; default: 1, in order"
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a notebook failed, and 2 for a bad request."""
    parser = _parser()
    words = list(sys.argv[1:] if arguments is None else arguments)
    # In brackets, since argparse would take "-1,2" for an option.
    words = [
        f"({word})" if index > 1 and words[index - 2] == "-p" and re.match(r"-[\d.]", word) else word
        for index, word in enumerate(words)
    ]
    options, extra = parser.parse_known_args(words)
    try:
        if options.command == "lab":
            copy_notebooks(options.folder, options.student)
            return (
                0
                if options.copy_only
                else subprocess.call([sys.executable, "-m", "jupyterlab", *extra], cwd=options.folder)
            )
        if unknown := [each for each in extra if each.startswith("-")]:
            parser.error(f"unrecognized arguments: {' '.join(unknown)}")
        parameters = {name: _value(text) for name, text in options.p}
        names = [*options.notebooks, *extra]
        return 1 if run_notebooks(names, parameters, options.output, options.html, options.jobs) else 0
    except (InputError, OSError, BrokenProcessPool) as error:
        print(f"wec-kit: {error}", file=sys.stderr)
        return 2
