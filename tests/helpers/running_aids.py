"""Starting runs in other processes, and watching them."""

import subprocess
import sys
import threading
import time

import ppccsim

LONG = {"top": "seed = 3\nreplicates = 40_000_000", "n": "100"}  # one cell of a few seconds


def reused(config, output, **options):
    """The share of a run's work that it finds done."""
    shares = []
    ppccsim.run(config, output, progress=lambda done, total: shares.append(done / total), **options)
    assert shares[-1] == 1
    return shares[0]


def start(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.Popen(command, **{"stderr": subprocess.PIPE, "text": True} | options)


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_saved(output):
    """The journal comes and goes within a write, so watch the size: empty, it is three pages."""
    checkpoint = output.with_name(output.name + ".checkpoint")
    return lambda: checkpoint.exists() and checkpoint.stat().st_size > 3 * 4096


_RUNNING, _MET = [], threading.Event()


def meet(number, together):
    """A task for a cluster in this process. After the first, none ends until enough run at once."""
    if number:
        _RUNNING.append(number)
        if len(_RUNNING) >= together:
            _MET.set()
        assert _MET.wait(30)
    return number
