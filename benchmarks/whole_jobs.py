"""Whole commands here and at a git revision, as processes that take turns.

Usage: whole_jobs.py [REVISION [ANNUAL_MINIMA.csv]]. The targets are for release 0.3.0.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from timing import ROOT, best_seconds, check_out, cpu_name, report


def command(tree: Path, *arguments: object, with_empty_caches: bool = False) -> Callable[[], None]:
    """Return a call that runs the package in `tree`. An argument's {} becomes an empty folder."""

    def call() -> None:
        with tempfile.TemporaryDirectory() as folder:
            caches = dict.fromkeys(["NUMBA_CACHE_DIR", "PPCCSIM_CACHE_DIR"], folder)
            words = [sys.executable, "-m", "ppccsim", *(str(x).format(folder) for x in arguments)]
            environment = os.environ | (caches if with_empty_caches else {})
            environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has bytecode
            subprocess.run(words, cwd=tree, env=environment, check=True, capture_output=True)

    return call


def main(old: Path, minima: Path | None) -> None:
    sample = ROOT / "examples/american_river_annual_runoff.csv"
    jobs: list[tuple[str, list[object], bool, float | None]] = [
        ("the README's tables", ["run", "configs/new_families.toml", "-o", "{}/t.h5"], False, 2),
        ("a first test, with empty caches", ["test", sample, "-d", "scipy:gamma"], True, 1.5),
    ]
    if minima:
        jobs.append(("lowflow on many sites", ["lowflow", minima], False, 3))
        as_json = ["lowflow", minima, "--format", "json"]
        jobs.append(("the same as JSON, with every fit's intervals", as_json, False, None))
    for name, arguments, is_cold, target in jobs:
        calls = (command(tree, *arguments, with_empty_caches=is_cold) for tree in (ROOT, old))
        ours, theirs = best_seconds(*calls, repeats=5)
        times = f"{name}: {ours:.1f} s, and {theirs:.1f} s; ratio"
        if target:
            report(times, theirs / ours, at_least=target)
        else:
            print(f"{times}: {theirs / ours:.3g}")


if __name__ == "__main__":
    revision = sys.argv[1] if sys.argv[1:] else "fbe5758"
    print(f"{cpu_name()}; here, and at {revision}")
    with tempfile.TemporaryDirectory() as temporary:
        check_out(revision, Path(temporary))
        main(Path(temporary), Path(sys.argv[2]).resolve() if sys.argv[2:] else None)
