"""A user's program, written against release 0.5.0. It is never changed, and must keep working."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import ppccsim

x = np.random.default_rng(1).gumbel(size=40)
result = ppccsim.gof_test(x, "gev")
assert (result.statistic_name, result.estimator) == ("ad", "maximum product of spacings")
assert result.pvalue > 0.01
assert result.scale > 0
assert abs(result.loc) < 1
assert abs(result.table_shape) < 0.5

gross = ppccsim.ppcc_test(np.exp(2 * x), "normal")
assert gross.pvalue < 1e-6
assert not gross.pvalue_approximate

spread = ppccsim.define_statistic(lambda rows: np.ptp(rows, axis=1) / rows.std(axis=1), name="u")
assert 3 < ppccsim.simulate("normal", 20, statistic=spread, rng=1).critical_value(0.05) < 5

sizes = [10, 15, 20, 30, 50, 75, 100]
table = ppccsim.make_table("normal", sizes, positions="expected", precision=0.01, rng=1)
assert "tabular" in ppccsim.latex_table(table)
low, high = ppccsim.fit_surface(table, alpha=0.05).true_levels
assert 0.04 < low <= high < 0.06

rows = "".join(f"{site},{1980 + i},{9 + site * y}\n" for site in (1, 2) for i, y in enumerate(x))
Path("peaks.csv").write_text("site,year,peak\n" + rows)
options = "peaks.csv -p LP3-MM -p GEV-LMOM --replicates 100 --jobs 2 --format json"
command = [sys.executable, "-m", "ppccsim", "flood", *options.split()]
found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
assert all(fit["intervals"] for site in found["sites"].values() for fit in site["fits"].values())
