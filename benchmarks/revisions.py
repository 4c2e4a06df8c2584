"""This working tree against a git revision, on one core. Usage: revisions.py [REVISION]

Each lives in a process of its own, and they take turns. The targets are for the first release.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean

from timing import ROOT, best_seconds, check_out, cpu_name, report

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
SERVER = """
import itertools, sys, ppccsim
from timing import forget_set_up
numbers = itertools.count()
def cell(family, n=100, **options):
    ppccsim.simulate(family, n, replicates=10**6, rng=1, **options).critical_value(0.05)
def table(folder):
    ppccsim.run(f"{folder}/gev.toml", f"{folder}/{ppccsim.__version__}-{next(numbers)}.h5")
for line in sys.stdin:
    forget_set_up()
    exec(line)
    print(flush=True)
"""
CONFIG = """
[[table]]
name = "gev"
distribution = "gev"
n = [10, 25, 50, 100, 200, 500]
shape = [-0.5, -0.4, -0.3, -0.2, -0.1, -0.05, 0, 0.1, 0.2, 0.3, 0.4, 0.5]
"""
FAMILIES = ["'uniform'", "'normal'", "'weibull'", "'gev', shape=-0.1", "'pearson3', shape=3"]

Server = Callable[[str], object]


@contextmanager
def server(tree: Path, environment: dict[str, str]) -> Iterator[Server]:
    """Runs lines of Python against the package in `tree`."""
    with subprocess.Popen(
        [sys.executable, "-c", SERVER],
        cwd=tree,
        env=os.environ | environment | {"PYTHONPATH": str(ROOT / "benchmarks")},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def call(line: str) -> None:
            assert process.stdin
            assert process.stdout
            print(line, file=process.stdin, flush=True)
            if not process.stdout.readline():
                sys.exit(f"{line} failed in {tree}")

        yield call


def gain(ours: Server, theirs: Server, line: str) -> float:
    new, old = best_seconds(lambda: ours(line), lambda: theirs(line), repeats=6)
    print(f"  {line:72}{new:7.3f} s{old:7.3f} s", flush=True)
    return old / new


def main(revision: str, folder: Path) -> None:
    print(f"{cpu_name()}; here, and at {revision}")
    check_out(revision, folder)
    (folder / "gev.toml").write_text(CONFIG)
    with server(ROOT, {}) as ours, server(folder, {}) as theirs:
        gains = [gain(ours, theirs, f"cell({family})") for family in FAMILIES]
        report("a known shape", geometric_mean(gains), at_least=1.4)
        report("a table", gain(ours, theirs, f"table({str(folder)!r})"), at_least=2.5)
        for options in [
            "'gev', shape=-0.1, estimator='ppcc'",
            "'pearson3', shape=3, estimator='ppcc'",
            "'pearson3', shape=3, estimator='unbiased'",
            "'pearson3', shape=3, estimator='unbiased', quantiles='kirby'",
        ]:
            report("an estimated shape", gain(ours, theirs, f"cell({options})"), at_least=2.5)
    with server(ROOT, AVX2) as ours, server(folder, AVX2) as theirs:
        gains = [gain(ours, theirs, f"cell({family})") for family in FAMILIES]
        report("compiled for AVX2 alone", geometric_mean(gains), at_least=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1] if sys.argv[1:] else "a1e65ce", Path(temporary))
