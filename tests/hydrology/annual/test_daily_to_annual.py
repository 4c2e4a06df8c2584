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


def test_a_missing_day_removes_its_year_unless_it_is_outside_the_season():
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


def test_each_year_ends_on_its_own_last_day():
    rising = pd.Series(np.arange(1.0, len(DAYS) + 1), DAYS)
    assert annual_maxima(rising)[2002] == rising["2002-09-30"]
    assert annual_minima(rising, 1)[2002] == rising["2001-04-01"]
    assert (
        annual_minima(rising[::-1].set_axis(DAYS), 1)[2004] == len(DAYS) + 1 - rising["2004-03-31"]
    )


def test_a_year_may_lack_some_days():
    holed = FLOWS.copy()
    holed["2002-06-01":"2002-06-10"] = np.nan
    assert 2003 not in annual_minima(holed, max_missing=9)
    expected = holed["2002-04-01":"2003-03-31"].rolling(7).mean().min()
    assert annual_minima(holed, max_missing=10)[2003] == pytest.approx(expected)
    assert annual_minima(FLOWS, max_missing=61)[2000] == pytest.approx(lowest(None, "2000-03-31"))


@pytest.mark.parametrize("annual", [annual_minima, annual_maxima])
def test_a_negative_code_is_an_error_though_no_annual_value_shows_it(annual):
    coded = FLOWS + 5
    coded["2002-06-01"] = -1
    with pytest.raises(InputError, match=r"on 1 date from 2002-06-01.*missing='-1'.*negatives="):
        annual(coded)
    lost = 2003 if annual is annual_minima else 2002
    assert annual(coded, missing=-1).attrs["left_out"][lost] == "days are missing"
    assert annual(coded, negatives="omit").attrs["left_out"][lost] == "negative flow"
    assert annual(coded, negatives="zero").equals(annual(coded.clip(lower=0)))
    backwater = FLOWS - 0.1
    assert annual(backwater).to_numpy() == pytest.approx(annual(FLOWS).to_numpy() - 0.1)


@pytest.mark.parametrize(
    ("months", "season"), [(range(3, 11), "03-01:10-31"), ([11, 12, 1], "11-01:01-31")]
)
def test_the_error_for_a_seasonal_gauge_names_its_season(months, season):
    with pytest.raises(InputError, match=f"season='{season}'"):
        annual_minima(FLOWS[DAYS.month.isin(months)])


def test_a_season_takes_the_name_of_the_year_in_which_it_closes():
    assert (
        annual_maxima(FLOWS, season="06-01:09-30")[2002] == FLOWS["2002-06-01":"2002-09-30"].max()
    )
    assert (
        annual_maxima(FLOWS, season="06-01:10-01")[2003] == FLOWS["2002-06-01":"2002-10-01"].max()
    )
