"""A user's program, written against release 0.4.0. It is never changed, and must keep working."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import ppccsim

x = np.random.default_rng(1).lognormal(size=30)
result = ppccsim.ppcc_test(x, stats.norm(3, 2))
assert isinstance(result, ppccsim.PpccResult)
assert (result.statistic, result.positions) == (
    ppccsim.ppcc_test(x, stats.norm).statistic,
    "cunnane",
)
assert ppccsim.pvalue("normal", n=30, r=0.97) == ppccsim.open_tables()["normal"].pvalue(
    n=30, r=0.97
)
assert all(table.one_minus_r.max() < 1 for table in ppccsim.open_tables().values())
assert hasattr(ppccsim.regional_test([x, x**2, x**3], "lognormal"), "undated")

Path("lives.csv").write_text("hours,running,units\n" + "".join(f"{h},{int(h > 2)},2\n" for h in x))
options = "-d weibull --column hours --censored running=1 --side right --count units --format json"
command = [sys.executable, "-m", "ppccsim", "test", "lives.csv", *options.split()]
found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
assert (found["n"], found["censored"], found["side"]) == (60, 2 * np.sum(x > 2), "right")
