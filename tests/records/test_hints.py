"""Each hint is used, or the user is told that it was not; and advice leads to the right answer."""

import pandas as pd
import pytest
from reading_aids import one, read, table

import ppccsim
from ppccsim import InputError, PpccWarning

PLAIN = "year;flow\n1990;3\n1991;5\n1992;4\n"
FRAME = pd.DataFrame({"year": [1990, 1991, 1992], "flow": [3.5, 5.25, 4.125]})
GAUGES = table(
    ["basin", "gauge", "peak"],
    [(b, g, 10 * b + g + k / 4) for b in (2, 3) for g in (1, 5) for k in range(3)],
)


@pytest.mark.parametrize(
    "hint",
    [
        {"sheet": "flows"},
        {"decimal": ","},
        {"date_order": "dmy"},
        {"water_year": 10},
        {"duplicates": "mean"},
        {"missing": -9},
        {"side": "left"},
        {"censored": "none"},
    ],
)
def test_a_hint_with_no_effect_on_a_text_warns(hint):
    flag = "--" + next(iter(hint)).replace("_", "-")
    with pytest.warns(PpccWarning, match=f"{flag} .* had no effect"):
        assert one(PLAIN, **hint).flows.tolist() == [3, 5, 4]


@pytest.mark.parametrize("hint", [{"separator": ";"}, {"encoding": "cp1250"}, {"decimal": ","}])
def test_a_hint_with_no_effect_on_a_data_frame_warns(hint):
    with pytest.warns(PpccWarning, match=f"{next(iter(hint))}=.* had no effect"):
        (record,) = ppccsim.read_records(FRAME, **hint).values()
    assert record.flows.tolist() == [3.5, 5.25, 4.125]


def test_hints_that_others_overrule():
    with pytest.warns(PpccWarning, match="--wide had no effect"):
        assert len(read(PLAIN, wide=True, column="flow")) == 1
    with pytest.warns(PpccWarning, match="--missing -8 had no effect"):
        assert one(PLAIN + "1993;-9.0\n", missing=[-9, -8]).flows.tolist() == [3, 5, 4]


def test_a_site_may_be_one_of_the_groups():
    text = "gauge,peak\n1,2.5\n1,3.5\n5,4.5\n5,6\n"
    assert one(text, sample=True, by="gauge", site="5").flows.tolist() == [4.5, 6]
    with pytest.warns(PpccWarning, match="--site 9 had no effect"):
        assert list(read(text, sample=True, by="gauge", site="9")) == ["1", "5"]


def test_hints_come_too_late_for_a_record():
    days = pd.date_range("2000-01-01", "2002-12-31")
    (record,) = ppccsim.read_records(pd.Series(5.0, days, name="q"), column="q").values()
    assert ppccsim.annual_maxima(record, column="q").tolist() == [5, 5]
    with pytest.warns(PpccWarning, match="missing=5 had no effect.*read_records"):
        assert ppccsim.annual_maxima(record, missing=5).tolist() == [5, 5]


def test_every_condition_applies():
    sample = {"sample": True, "column": "peak"}
    for where in ["basin=3", "gauge=1"], ("gauge=1", "basin=3"):
        assert one(GAUGES, where=where, **sample).flows.tolist() == [31, 31.25, 31.5]
    with pytest.raises(InputError, match=r"in the rows where basin=3, .* no '2'"):
        read(GAUGES, where=["basin=3", "basin=2"], **sample)
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        read(GAUGES, where={"basin": 3}, **sample)
    notes = one(GAUGES, where="gauge=1", **sample).notes
    assert any("differ in 'basin'; --where basin=2" in note for note in notes)


def peaks(stamps, form="{},{}\n"):
    return "".join(form.format(stamp, 10 + k) for k, stamp in enumerate(stamps))


@pytest.mark.parametrize("time", [" 05:15", " 00:00", ""])
@pytest.mark.parametrize("head", ["date,peak\n", "[AM Values]\n"])
def test_a_peak_early_on_1_october_keeps_its_own_year(head, time):
    dates = ["1990-01-05", "1990-11-20", "1992-02-01", "1993-10-01", "1993-12-09", "1995-03-01"]
    record = one(head + peaks(date + time for date in dates))
    assert record.flows.to_dict() == {1990 + k: 10 + k for k in range(6)}
    assert "in line 5 to have come before 09:00" in record.notes[0]


def test_two_events_in_a_year_are_not_duplicates():
    dates = ["1990-01-05", "1990-11-20", "1992-02-01", "1993-10-01", "1993-12-09", "1995-03-01"]
    late = "date,peak\n" + peaks(date + " 09:00" for date in dates)
    with pytest.raises(InputError, match="--water-year 11"):
        read(late)
    assert one(late, water_year=11).flows.tolist() == [10, 11, 12, 13, 14, 15]
    crowded = "date,peak\n" + peaks(["1990-05-05", "1991-05-01", "1991-05-20", "1992-05-01"])
    with pytest.raises(InputError, match="--duplicates max or min"):
        read(crowded)
    assert one(crowded, duplicates="max").flows.tolist() == [10, 12, 13]


def test_the_status_that_an_error_suggests_means_censored():
    for observed, censored in ("complete", "suspended"), ("U", "C"):
        with pytest.raises(InputError, match=f"--censored status={censored} "):
            read(f"x,status\n1.5,{observed}\n2.5,{censored}\n4,{observed}\n", limits=True)
