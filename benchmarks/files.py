"""Reading a gauge's file, and the whole of `ppccsim lowflow`."""

import contextlib
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds, process, report

import ppccsim

DAYS = pd.date_range("1940-04-01", "2020-03-31")  # 80 years


def write_rdb(path: Path, sites: int) -> Path:
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write(
            "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
        )
        for site in range(1, sites + 1):
            flows = np.exp(
                5
                + np.sin(DAYS.day_of_year / 58)
                + pd.Series(rng.normal(0, 4, len(DAYS))).ewm(50).mean()
            )
            rows = zip(DAYS.strftime("%Y-%m-%d"), flows, strict=True)
            file.writelines(f"USGS\t{site:08}\t{day}\t{flow:.1f}\tA\n" for day, flow in rows)
    return path


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    ppccsim.read_records(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def refuse(path: Path) -> None:
    with contextlib.suppress(ppccsim.InputError):
        ppccsim.read_records(path)


def main(folder: Path) -> None:
    usual, large = write_rdb(folder / "usual.rdb", 1), write_rdb(folder / "large.rdb", 10)
    with (folder / "huge.rdb").open("wb") as file:
        file.truncate(200_000_001)
    one, ten, refusal = best_seconds(
        partial(ppccsim.read_records, usual),
        partial(ppccsim.read_records, large),
        partial(refuse, folder / "huge.rdb"),
        repeats=5,
    )
    report(f"time to read ten times the rows ({one:.2f} s for 80 years)", ten / one, at_most=10)
    report("memory to read ten times the rows", peak_bytes(large) / peak_bytes(usual), at_most=10)
    report(
        "time to refuse a file past the limit, over reading the usual", refusal / one, at_most=0.1
    )

    ours, imports = best_seconds(
        process("-m", "ppccsim", "lowflow", str(usual)),
        process("-c", "import pandas, scipy.stats"),
        repeats=7,
    )
    report(
        f"ppccsim lowflow ({ours:.2f} s) over importing pandas and scipy.stats",
        ours / imports,
        at_most=3,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
