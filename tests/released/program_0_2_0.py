"""A user's program, written against release 0.2.0. It is never changed, and must keep working."""

import numpy as np
import pandas as pd
from scipy import stats

import ppccsim

cubic = ppccsim.define_family(
    lambda p, c: p + c * p**3, name="cubic", shape_range=(0.5, 4), positions="blom", log=False
)
assert (cubic.name, cubic.shape_name, cubic.shape_range) == ("cubic", "c", (0.5, 4))
table = ppccsim.make_table(cubic, n=[20, 30], shape=[1, 2], precision=0.05, rng=7)
ppccsim.save_tables("own.h5", {"own": table}, force=False)
assert table.to_frame(alpha=0.05).shape == (2, 2)
assert table.to_xarray().one_minus_r.dims == ("c", "n", "alpha")
assert len(ppccsim.table_plot(table).lines) == 2
config = {"replicates": 1000, "table": [{"name": "t", "distribution": cubic, "n": 10, "shape": 1}]}
assert isinstance(ppccsim.run(config)["t"], ppccsim.Table)

x = np.random.default_rng(1).lognormal(size=30)
result = ppccsim.ppcc_test(x, cubic, shape=2, table="own.h5")
assert (result.source, result.critical_value(0.05)) == ("table", table.critical_value(30, shape=2))
statistic, pvalue = ppccsim.ppcc_test(x, "lognormal", censored=x < 0.7, side="left")
limited = stats.CensoredData(x[x >= 0.7], left=x[x < 0.7])
assert ppccsim.ppcc_test(limited, "lognormal").statistic == statistic
assert ppccsim.simulate("weibull", 30, censored=12, side="right", replicates=100).censored == 12
assert ppccsim.ppcc_test(np.round(x + 5), "normal", resolution=1).rounding_allowed_for
censored = ppccsim.make_table(
    "normal", n=20, censored_share=[0, 0.25], side="left", replicates=1000
)
assert censored.censored_share.tolist() == [0, 0.25]

frame = pd.DataFrame(x.reshape(10, 3), range(1990, 2000))
assert ppccsim.regional_test(frame, "normal", independent=True).independent
(record,) = ppccsim.read_records(["<0.5", "1.5", "2.5", "4"], limits=True).values()
assert (record.censored.tolist(), record.side) == ([True, False, False, False], "left")
for name in ["Analysis", "Check", "ComparedCell", "Comparison", "Family", "Fit", "NullDistribution",
             "PpccResult", "Record", "RegionalResult", "Study", "Surface", "TableFile"]:  # fmt: skip
    assert isinstance(getattr(ppccsim, name), type)
