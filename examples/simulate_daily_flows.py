"""Write simulated_daily_flows.csv, the invented streamflow record that the examples use.

Simulated rain fills a store of soil water, which evaporation empties in summer. The wetter the
soil, the more of the rain runs off. The runoff reaches the river through two linear reservoirs: a
quick one that makes the floods, and a slow one that makes the long recessions to the low flows.

Run it as `python examples/simulate_daily_flows.py`.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

SEED = 1
# These days hold 40 whole water years (from 1 October) and 40 whole low-flow years (from 1 April).
DAYS = pd.date_range("1980-04-01", "2020-09-30", name="date")
WARM_UP_DAYS = 730  # simulated first and discarded, so that the empty stores leave no trace

AREA_KM2 = 250
SOIL_CAPACITY_MM = 220
QUICK_SHARE = 0.55  # of the runoff
QUICK_DAYS, SLOW_DAYS = 2.0, 55.0  # the reservoirs' time constants
CFS_PER_MM_DAY_KM2 = 0.4087

Floats = NDArray[np.float64]


def rainfall(summer: Floats, rng: np.random.Generator) -> Floats:
    """Return each day's rain in mm. Wet days come in spells, and are rarer in summer."""
    rain = np.zeros(len(summer))
    for day in range(1, len(rain)):
        chance = (0.55 if rain[day - 1] else 0.25) - 0.05 * summer[day]
        if rng.random() < chance:
            rain[day] = 8 * rng.weibull(0.8)
    return rain


def runoff(rain: Floats, summer: Floats) -> Floats:
    """Return the part of each day's rain, in mm, that the soil does not keep."""
    soil, excess = 0.0, np.zeros(len(rain))
    for day in range(len(rain)):
        wetness = min(soil / SOIL_CAPACITY_MM, 1.0)
        excess[day] = rain[day] * wetness**3
        evaporation = (2.4 + 2.2 * summer[day]) * wetness
        soil += rain[day] - excess[day] - evaporation
    return excess


def reservoir(inflow: Floats, time_constant: float) -> Floats:
    """Return the outflow of a linear reservoir, which recedes exponentially."""
    kept = np.exp(-1 / time_constant)
    return lfilter([1 - kept], [1, -kept], inflow)


def daily_flows(rng: np.random.Generator) -> pd.Series:
    """Return the daily mean discharge, in cubic feet per second."""
    days = pd.date_range(end=DAYS[-1], periods=WARM_UP_DAYS + len(DAYS))
    summer = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 200) / 365.25)  # 1 in July
    excess = runoff(rainfall(summer, rng), summer)
    quick = reservoir(QUICK_SHARE * excess, QUICK_DAYS)
    slow = reservoir((1 - QUICK_SHARE) * excess, SLOW_DAYS)
    discharge = (quick + slow) * AREA_KM2 * CFS_PER_MM_DAY_KM2
    return pd.Series(discharge[WARM_UP_DAYS:], DAYS, name="discharge_cfs")


def as_published(flow: float) -> str:
    """Round a flow to three significant figures, as agencies do."""
    return np.format_float_positional(flow, precision=3, fractional=False, trim="-")


def csv_text() -> str:
    """Return the whole file, with the comment that labels it as simulated."""
    label = f"# Simulated by {Path(__file__).name}. These are not measurements of any river.\n"
    flows = daily_flows(np.random.default_rng(SEED))
    return label + flows.map(as_published).to_csv(lineterminator="\n")


if __name__ == "__main__":
    path = Path(__file__).with_name("simulated_daily_flows.csv")
    path.write_text(csv_text(), encoding="utf-8", newline="\n")
