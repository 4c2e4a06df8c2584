"""Sites on several cores, and the notice of a compilation."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def path(tmp_path):
    flows = np.random.default_rng(1).lognormal(3, 0.5, (5, 25)).round(2)
    rows = [f"s{k},{1990 + j},{x}" for (k, j), x in np.ndenumerate(flows)]
    path = tmp_path / "sites.csv"
    path.write_text("\n".join(["site,year,flow", *rows, "short,1990,3"]) + "\n")
    return path


@pytest.mark.parametrize("command", ["lowflow", "flood"])
def test_any_number_of_workers_gives_the_same_output(cli, path, command):
    options = ["--replicates", 100, "-p", "LP3-MM", "-p", "LN3-MLE", "--format", "json"]
    one, two = (cli(command, path, *options, "--jobs", jobs) for jobs in (1, 2))
    assert (one.code, one.out, one.err) == (0, two.out, two.err)
    assert "left out site short" in two.err


@pytest.mark.parametrize("design", ["LP3-MM", "W3-CN"])
def test_the_summary_of_a_region_is_the_start_of_the_full_output(cli, path, design):
    options = ["--replicates", 100, "--design", design, "--jobs", 1]
    summary, full = cli("lowflow", path, *options), cli("lowflow", path, *options, "--all")
    assert summary.out.count(" to ") >= 5
    assert full.out.startswith(summary.out)


def test_the_only_site_that_is_left_has_the_intervals_of_other_families(cli, path, tmp_path):
    header, *rows = path.read_text().splitlines()
    alone = tmp_path / "alone.csv"
    alone.write_text("\n".join([header, *rows[:25]]) + "\n")
    path.write_text("\n".join([header, *rows[:25], rows[-1]]) + "\n")
    left, expected = (cli("lowflow", file, "--replicates", 100) for file in (path, alone))
    assert "Other families" in expected.out
    assert left.out == expected.out


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, -15)])
def test_the_workers_end_with_the_command(path, stop, code):
    words = [sys.executable, "-m", "ppccsim", "flood", path, "--replicates", "100000", "-j", "2"]
    # A job in the background would otherwise inherit an order to ignore Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while len(children.read_text().split()) < 2 and process.poll() is None:
            time.sleep(0.2)
        process.send_signal(stop)
        _, errors = process.communicate(timeout=60)  # the pipe stays open while a worker lives
    assert process.returncode == code
    assert "Traceback" not in errors


def test_a_command_says_that_it_is_compiling_only_when_it_is(tmp_path):
    words = [sys.executable, "-m", "ppccsim", "critical", "scipy:norm", "-n", "10"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.run(words, env=environment, capture_output=True, text=True) for _ in "12"]
    assert [run.stderr.count("compiling") for run in runs] == [1, 0]
