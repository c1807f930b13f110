"""Faults of the computer: damaged caches, a full disk, and processes that are killed."""

import errno
import os
import signal
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool

import psutil
import pytest

import wec_kit as wk

FILL = "import wec_kit as wk; print(len(wk.Lattice(90, 90, 0, 1.5).fill(wk.Area.rectangle(100, 100))))"
# No file may then grow past 2 kB, which fails a write as a full disk does.
FULL_DISK = """import resource, sys
sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
"""


def python(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.slow
def test_a_truncated_file_of_compiled_code_is_made_again(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    expected = python(FILL, **cache).stdout
    for suffix in ("nbc", "nbi"):
        for path in tmp_path.rglob(f"*.{suffix}"):
            path.write_bytes(path.read_bytes()[:100])
        again = python(FILL, **cache)
        assert again.stdout == expected and "is compiling" in again.stderr
    assert not python(FILL, **cache).stderr


@pytest.mark.slow
def test_a_full_disk_does_not_stop_compiling(tmp_path):
    done = python(FULL_DISK + FILL, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "4\n" and "Free some space" in done.stderr


def test_a_full_disk_is_named_and_the_old_file_kept(tmp_path):
    path = tmp_path / "device.nc"
    wk.save(wk.Climate(2, 8), path)
    done = python(FULL_DISK + f"import wec_kit as wk; wk.save(wk.cases.yeu_barge(), {str(path)!r})")
    assert f"[Errno {errno.EFBIG}] {path} was not written, as the disk is full" in done.stderr
    assert wk.load(path).mean_hs == 2 and list(tmp_path.iterdir()) == [path]


def test_a_killed_worker_is_named(paper):
    with pytest.raises(BrokenProcessPool, match="A worker process was killed.*memory"):
        wk.study(paper, lambda search: os.kill(os.getpid(), signal.SIGKILL), 2, n_jobs=2)


@pytest.mark.slow
def test_workers_end_with_their_parent(tmp_path):
    script = f"""
import os, pathlib, time, wec_kit as wk
def stall(search):
    pathlib.Path({str(tmp_path)!r}, str(os.getpid())).touch()
    time.sleep(600)
wk.study(wk.yeu_problem("paper"), stall, 2, n_jobs=2)
"""
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        while len(list(tmp_path.iterdir())) < 2 and parent.poll() is None:
            time.sleep(0.1)
        workers = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
        parent.kill()

    def is_alive(worker):
        return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE

    for _ in range(300):
        if not any(map(is_alive, workers)):
            break
        time.sleep(0.1)
    assert len(workers) == 2 and not any(map(is_alive, workers))
