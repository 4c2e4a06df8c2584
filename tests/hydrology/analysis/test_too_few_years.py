"""A refusal for too few years says what removed the others, and its advice works."""

import numpy as np
import pandas as pd
import pytest

import ppccsim
from ppccsim import InputError

DAYS = pd.date_range("2000-10-01", "2008-09-30")
DAILY = pd.Series(np.random.default_rng(1).lognormal(size=len(DAYS)), DAYS)
PEAKS = pd.Series([5.0, 9, 7, 12, 6, 15, 8, 11], range(2001, 2009))
QUICK = {"procedures": ["LN2-MLE"], "replicates": 0}


def without_june_days(days, since=2002):
    return DAILY[~((DAYS.month == 6) & (DAYS.day <= days) & (DAYS.year >= since))]


def refusal(data, **choices):
    with pytest.raises(InputError) as error:
        ppccsim.flood(data, **QUICK, **choices)
    return str(error.value)


def test_one_blank_day_a_year(cli, shared):
    outcome = cli("flood", shared / "misleading/one_blank_day_a_year.csv")
    assert outcome.refused("has 1 year", "days are missing", "--max-missing 1 would keep")


def test_gaps_are_named_with_the_allowance_that_keeps_their_years(cli, tmp_path):
    holed = without_june_days(3)
    holed.rename_axis("date").rename("flow").to_csv(tmp_path / "x.csv")
    assert cli("flood", tmp_path / "x.csv").refused(
        "has 1 year",
        "left out 2002-2008: days are missing; --max-missing 3 would keep 7 more years",
    )
    expected = holed.groupby(holed.index.year + (holed.index.month >= 10)).max()
    assert ppccsim.flood(holed, max_missing=3, **QUICK).flows.to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("choices", "ending"),
    [
        ({"max_missing": 2}, "max_missing=3 would keep 7 more years"),
        ({"years": "2003:"}, "max_missing=3 would keep 6 more years"),
        ({"exclude": "2002:2006"}, "max_missing=3 would keep 2 more years, which is still too few"),
        ({"season": "5:7"}, "all the days of season='5:7'; max_missing=3 would keep 7 more years"),
    ],
)
def test_the_advice_counts_only_the_years_that_are_wanted(choices, ending):
    assert refusal(without_june_days(3), **choices).endswith(ending)


def test_with_no_complete_year_the_advice_is_the_same():
    assert refusal(without_june_days(3, since=2001)).endswith(
        "left out 2001-2008: days are missing; max_missing=3 would keep 8 more years"
    )


def test_long_gaps_get_a_season_if_they_recur_and_otherwise_a_caveat():
    summers = DAILY[DAYS.month.isin(range(4, 10)) | (DAYS < "2001-10-01")]
    assert refusal(summers).endswith("which season='04-01:09-30' takes")
    assert ppccsim.flood(summers, season="04-01:09-30", **QUICK).n == 8
    assert refusal(summers, season="3:9").endswith("which season='04-01:09-30' takes")
    assert "gauged" not in refusal(summers, season="7:9", years=":2003")
    starts = [pd.Timestamp(2002 + k, 1 + k, 1) for k in range(7)]
    holed = DAILY.drop([day for start in starts for day in pd.date_range(start, periods=50)])
    assert "max_missing=50 would keep enough years, but gaps so long may hide" in refusal(holed)


def test_no_allowance_is_advised_where_none_would_help():
    assert "max_missing" not in refusal(DAILY[::2], days=7)


@pytest.mark.parametrize(
    ("data", "choices", "words"),
    [
        (PEAKS, {"years": "2005:"}, "left out 2001-2004: outside the years chosen (years=)"),
        (PEAKS, {"exclude": "2001:2008"}, "left out 2001-2008: excluded by the analyst (exclude=)"),
        (PEAKS - 8.5, {"negatives": "omit"}, "2005, 2007: negative flow (negatives='omit')"),
        (list(PEAKS - 8.5), {"negatives": "omit"}, "negatives='omit' leaves out any negative"),
        (PEAKS, {"low_threshold": 9}, "low_threshold=9.0 leaves 4 years out of the fit"),
        (PEAKS * 0, {"exclude": 2003}, "the flow is zero in 7 years; left out 2003: excluded"),
        (PEAKS.mask(PEAKS < 9), {}, "left out 2001, 2003, 2005, 2007: "),
    ],
)
def test_whatever_removed_years_is_named(data, choices, words):
    assert words in refusal(data, **choices)
