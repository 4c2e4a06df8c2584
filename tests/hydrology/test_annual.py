import numpy as np
import pandas as pd
import pytest

from ppccsim import InputError, annual_maxima, annual_minima

DAYS = pd.date_range("1999-06-01", "2005-05-31")
FLOWS = pd.Series(np.random.default_rng(1).lognormal(size=len(DAYS)), DAYS)


def lowest(first, last, days=7):
    return FLOWS[first:last].rolling(days).mean().min()


def test_low_flow_years_run_from_april_and_hold_their_windows():
    expected = {year: lowest(f"{year - 1}-04-01", f"{year}-03-31") for year in range(2001, 2006)}
    minima = annual_minima(FLOWS)
    assert minima.to_dict() == pytest.approx(expected)
    assert list(minima.attrs["left_out"]) == [2000, 2006]
    across = FLOWS.copy()
    across["2002-03-29":"2002-04-04"] = 0  # a dry week that no single year holds
    assert annual_minima(across).min() > 0


def test_a_missing_day_costs_its_year_but_not_another_season():
    holed = FLOWS.drop(pd.Timestamp("2004-02-29"))
    assert annual_minima(holed).attrs["left_out"][2004] == "days are missing"
    summer = annual_minima(holed, 30, season="6:oct")
    assert summer[2004] == pytest.approx(lowest("2003-06-01", "2003-10-31", 30))


def test_other_starts_and_seasons():
    assert annual_maxima(FLOWS)[2001] == FLOWS["2000-10-01":"2001-09-30"].max()
    assert annual_maxima(FLOWS, year_start=1)[2001] == FLOWS["2001"].max()
    assert (
        annual_minima(FLOWS, 1, year_start="07-15")[2001] == FLOWS["2000-07-15":"2001-07-14"].min()
    )
    assert annual_minima(FLOWS, season="12:2")[2004] == pytest.approx(
        lowest("2003-12-01", "2004-02-29")
    )


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (FLOWS[:300], {}, "no complete year"),
        (FLOWS, {"days": 0}, "days must be"),
        (FLOWS, {"year_start": 13}, "a month or MM-DD"),
        (FLOWS, {"season": "summer"}, "written like"),
        (FLOWS, {"season": "06-01:06-03"}, "shorter than 7 days"),
        ([1, 2, 3], {}, "does not hold daily flows"),
    ],
)
def test_impossible_series_are_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        annual_minima(data, **options)
