"""What the benchmarks share: timing, and a line for each figure beside its target."""

import platform
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]


def check_out(revision: str, folder: Path) -> None:
    """Write the files of a git revision into a folder."""
    done = subprocess.run(["git", "archive", revision], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=done.stdout, check=True)


def best_seconds(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each call's shortest time. The calls take turns, so that they meet the same noise."""
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def cpu_name() -> str:
    from llvmlite import binding

    names = []
    with suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()} ({binding.get_host_cpu_name()})"


def forget_set_up() -> None:
    """Empty the package's caches in memory, so that the next call pays for its own set-up."""
    for function in _cached_functions(len(sys.modules)):
        function.cache_clear()


@cache
def _cached_functions(modules: int) -> list[Any]:
    """Find the package's cached functions, again only once more modules have been imported."""
    values = [
        value
        for name, module in list(sys.modules.items())
        if name.startswith("ppccsim.")
        for value in vars(module).values()
    ]
    methods = [getattr(kind, key, None) for kind in filter(_is_ours, values) for key in vars(kind)]
    return [function for function in values + methods if hasattr(function, "cache_clear")]


def _is_ours(value: object) -> bool:
    return isinstance(value, type) and value.__module__.startswith("ppccsim.")


def process(*arguments: str) -> Callable[[], object]:
    """A call that runs Python with these arguments as a whole process."""
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def peak_megabytes(lines: Sequence[str]) -> float:
    """The peak resident memory of a fresh process that runs these lines."""
    usage = "resource.getrusage(resource.RUSAGE_SELF).ru_maxrss"
    code = "\n".join([*lines, "import resource", f"print({usage})"])
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    return int(done.stdout.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)


def report(what: str, figure: float, *, at_least: float = 0, at_most: float = float("inf")) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    verdict = "met" if at_least <= figure <= at_most else "MISSED"
    print(f"{what}: {figure:.3g} (target {target}: {verdict})")
