"""Large and oversized files, each read by a command whose address space is capped at 2 GB."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from files import DAYS, write_rdb
from timing import report

CAP = 2 * 10**9
SITE = "00000007"


def long_csv(path: Path) -> None:
    """Sites interleaved by date, with values that never repeat."""
    index = pd.MultiIndex.from_product([DAYS.date, [f"{k:08}" for k in range(135)]])
    flows = np.random.default_rng(1).lognormal(size=len(index))
    pd.Series(flows, index, name="flow").rename_axis(["date", "site"]).to_csv(path)


def wide_csv(path: Path) -> None:
    flows = np.random.default_rng(1).lognormal(4, 1, (len(DAYS), 750)).round(3)
    pd.DataFrame(flows, DAYS.rename("date"), [f"{k:08}" for k in range(750)]).to_csv(path)


def water_services(path: Path) -> None:
    flows = np.random.default_rng(1).lognormal(4, 1, len(DAYS))
    points = [
        {"value": f"{flow:.1f}", "qualifiers": ["A"], "dateTime": f"{day:%Y-%m-%d}T00:00:00.000"}
        for day, flow in zip(DAYS, flows, strict=True)
    ]
    series = [
        {"name": f"USGS:{k:08}:00060:00003", "values": [{"value": points}]} for k in range(66)
    ]
    path.write_text(json.dumps({"value": {"timeSeries": series}}))


def far_cell(path: Path) -> None:
    book = openpyxl.Workbook()
    for row in [*range(1, 40), 1_048_576]:
        book["Sheet"].cell(row, 1 if row < 40 else 16_384, row / 7)
    book.save(path)


LARGE: dict[str, Callable[[Path], object]] = {
    "sites.rdb": lambda path: write_rdb(path, 165),
    "long.csv": long_csv,
    "wide.csv": wide_csv,
    "reply.json": water_services,
}
OVERSIZED: dict[str, Callable[[Path], object]] = {
    "one_line.csv": lambda path: path.write_text("1.5," * 5_000_000),
    "rows.csv": lambda path: path.write_text("1.5\n" * 45_000_000),
    "cells.csv": lambda path: path.write_text(("1.5," * 999 + "2\n") * 45_000 + "1," * 20_000),
    "far_cell.xlsx": far_cell,
}


def lowflow(path: Path, code: int) -> float:
    """Its seconds. It must end with `code`."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "ppccsim", "lowflow", path, "--site", SITE],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        capture_output=True,
        text=True,
    )
    if done.returncode != code:
        sys.exit(f"{path.name} ended with code {done.returncode}: {done.stderr[-1000:]}")
    return time.perf_counter() - start


def main(folder: Path) -> None:
    for name, write in OVERSIZED.items():
        write(folder / name)
        report(f"seconds to refuse {name}", lowflow(folder / name, 2), at_most=2)
    for name, write in LARGE.items():
        write(folder / name)
        seconds, size = lowflow(folder / name, 0), (folder / name).stat().st_size
        print(f"one site of {name}, {size / 1e6:.0f} MB: {seconds:.1f} s")
    gigabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    report("the most memory in use, in GB", gigabytes, at_most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
