"""What it costs to allow for censoring and for correlated sites."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds, cpu_name, forget_set_up, peak_megabytes, process, report

import ppccsim

PEAKS = Path(__file__).parents[2] / "shared/records/annual/pacific_northwest_peaks.csv"


def cell(n: int, censored: object, side: str | None) -> None:
    forget_set_up()
    ppccsim.simulate(
        "weibull", n, censored=np.asarray(censored), side=side, replicates=10**6, rng=1
    )


def large_regions() -> None:
    rng = np.random.default_rng(1)
    flows = pd.DataFrame(rng.normal(size=(40, 1)) + rng.normal(size=(40, 200)), range(1981, 2021))
    mixed = {site: own if site < 100 else own.to_numpy() for site, own in flows.items()}
    half, whole = best_seconds(
        partial(ppccsim.regional_test, mixed), partial(ppccsim.regional_test, flows)
    )
    report(
        f"100 dated and 100 undated sites ({half:.1f} s), over 200 dated", half / whole, at_most=1.2
    )
    table = [
        "import numpy as np, pandas as pd, ppccsim",
        "flows = pd.Series(np.random.default_rng(1).normal(size=60_000))",
        "sites = dict(list(flows.groupby(flows.index // 30)))",
    ]
    indexes = {
        "row numbers": [],
        "the same years": ["for own in sites.values(): own.index = range(1991, 2021)"],
    }
    for name, lines in indexes.items():
        peak = peak_megabytes([*table, *lines, "ppccsim.regional_test(sites)"])
        report(f"megabytes for 2,000 sites indexed by {name}", peak, at_most=1000)


def main() -> None:
    print(cpu_name())
    patterns = {"one limit": 50, "many limits": np.arange(150) % 3 == 1}
    for side in "left", "right":
        for name, censored in patterns.items():  # each leaves 100 values to draw
            whole, part = best_seconds(
                partial(cell, 100, 0, None), partial(cell, 150, censored, side)
            )
            report(
                f"a variate censored on the {side} at {name}, over a whole one",
                part / whole,
                at_most=1.3,
            )
    large_regions()
    if not PEAKS.exists():
        print(f"{PEAKS} is absent, so the regional test is not timed")
        return
    for family in "lognormal", "gev", "logpearson3":
        command = ["-m", "ppccsim", "regional", str(PEAKS), "-d", family]
        allowed, plain = best_seconds(
            process(*command), process(*command, "--independent"), repeats=2
        )
        report(
            f"regional {family} ({allowed:.1f} s), over --independent", allowed / plain, at_most=5
        )


if __name__ == "__main__":
    main()
