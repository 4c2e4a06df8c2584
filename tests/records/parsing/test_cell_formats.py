"""The reader understands each supported way to write a date, number or heading."""

import datetime

import pandas as pd
import pytest
from reading_aids import one, pairs, read, table

from ppccsim import InputError

MONTHS = [
    "January February March April May June July August September October November December",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
]


@pytest.mark.parametrize("names", MONTHS)
def test_months_by_name(names):
    rows = [[f"1 {name} 2001", k + 0.5] for k, name in enumerate(names.split(), start=1)]
    record = one(table(["date", "flow"], rows))
    assert (record.step, pairs(record)) == (
        "month",
        {f"2001-{k:02}-01": k + 0.5 for k in range(1, 13)},
    )


@pytest.mark.parametrize(
    ("cell", "value"),
    [("dry", 0), ("ZFL", 0), ("no flow", 0), ("nil", 0), ("trocken", 0), ("seco", 0), ("12*", 12),
     ("12 E", 12), ("12A", 12), ("−3.5", -3.5), ("+4", 4), (".5", 0.5), ("1.5e2", 150),
     ("1 234.5", 1234.5), ("1'234", 1234), ("-9", -9), ("-98", -98), ("-99", None), ("-999.9", None),
     ("-9999.0", None), ("1e20", None), ("3.4028e38", None), ("#N/A", None), ("Ice", None), ("---", None)],
)  # fmt: skip
def test_each_way_to_write_a_value(cell, value):
    flows = one(f"year\tflow\n1990\t2.25\n1991\t{cell}\n1992\t3.5\n").flows
    assert flows.get(1991) == value


@pytest.mark.parametrize(
    "heading",
    ["Streamflow", "Discharge", "Runoff", "Abfluss", "Durchfluss", "Débit", "Caudal", "Portata", "Vazão",
     "Afvoer", "Расход", "Q", "Q7", "7Q", "peak", "x (cfs)", "x [m³/s]", "x (ML/d)", "x (l/s)", "x cumecs",
     "Value", "Wert", "Valeur", "Result"],
)  # fmt: skip
def test_each_heading_that_identifies_the_flow_column(heading):
    assert one(f"year;Avon;{heading}\n1990;5;2\n1991;9;7\n1992;6;3\n").flows.tolist() == [2, 7, 3]


@pytest.mark.parametrize(("policy", "value"), [("first", 1), ("last", 6), ("mean", 3)])
@pytest.mark.parametrize("sample", [False, True])
def test_each_rule_for_duplicates(policy, value, sample):
    text = "date,flow\n2001-01-13,1\n2001-01-14,5\n2001-01-13,2\n2001-01-13,6\n"
    assert one(text, duplicates=policy, sample=sample).flows.tolist() == [value, 5]


@pytest.mark.parametrize(
    ("order", "first"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")]
)
def test_each_order_of_a_short_date(order, first):
    assert pairs(one("date,flow\n01/02/03,1.5\n", date_order=order)) == {first: 1.5}


def test_two_digit_years_end_in_the_latest_century_that_is_not_in_the_future():
    now = datetime.date.today().year
    years = [now - 60, now - 59, now - 30, now - 1, now]
    text = table(["date", "flow"], [[f"15-Jan-{year % 100:02}", year] for year in years])
    assert one(text).flows.index.tolist() == years


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        (["1990-01-05", "1991-12-20", "1992-12-20"], [1990, 1991, 1992]),
        (["1990-09-30", "1990-10-01", "1992-08-01"], [1990, 1991, 1992]),
        (["1990-03-31", "1990-04-01", "1991-11-01", "1992-05-01"], [1990, 1991, 1992, 1993]),
    ],
)
def test_dated_annual_values_take_the_first_kind_of_year_that_fits(dates, years):
    assert one(table(["date", "x"], zip(dates, years, strict=True))).flows.to_dict() == dict(
        zip(years, years, strict=True)
    )


def test_a_peak_goes_by_its_water_year_and_a_climate_year_starts_in_april():
    assert one("peak_dt,peak_va\n1990-10-01,5\n1992-09-30,7\n").flows.to_dict() == {
        1991: 5,
        1992: 7,
    }
    text = "climate year,month,day,flow\n1991,3,30,1.5\n1991,3,31,2.5\n1992,4,1,4\n"
    assert list(pairs(one(text))) == ["1991-03-30", "1991-03-31", "1991-04-01"]


def test_the_decimal_mark_is_proved_by_a_neighbour_or_noted_as_assumed():
    assert one("year;flow;stage\n1990;1,250;0,5\n1991;2,500;0,7\n").flows.tolist() == [1.25, 2.5]
    days = pd.date_range("2001-01-01", periods=100).date
    record = one(
        table(["date", "flow"], [[day, f"{k + 1},250"] for k, day in enumerate(days)], ";")
    )
    assert (record.flows.iloc[0], "three decimals" in record.notes[0]) == (1.25, True)
    with pytest.raises(InputError, match="mix decimal marks"):
        read("year;flow\n1990;1,5\n1991;2.5\n")


def test_a_site_that_is_not_there_lists_those_that_are():
    text = "site,year,q\n0101,1990,1\n0101,1991,2\n0102,1990,NA\n0102,1991,NA\n"
    with pytest.raises(InputError, match="no site '7', only 0101, 0102"):
        read(text, site="7")
    assert "left out 0102: every value is missing" in one(text).notes


def test_merged_cells_continue_a_group_and_other_blanks_do_not():
    def sizes(batches):
        groups = read(
            table(["batch", "x"], zip(batches, [1.5, 4, 2, 8, 3], strict=True)),
            sample=True,
            by="batch",
        )
        return {name: len(group.flows) for name, group in groups.items()}

    assert sizes(["a", "", "", "b", ""]) == {"a": 3, "b": 2}
    assert sizes(["a", "a", "", "b", "b"]) == {"a": 2, "(blank)": 1, "b": 2}


def test_a_stack_of_levels_alone_is_not_flow_and_an_ambiguous_one_is_an_error():
    rows = [
        [year, kind, year / 7]
        for year in (1990, 1991, 1992)
        for kind in ("mean flow", "annual maximum")
    ]
    with pytest.raises(InputError, match="several could be meant"):
        read(table(["year", "variable", "value"], rows), sample=True)
    with pytest.raises(InputError, match="has no 'x'"):
        read(table(["year", "variable", "value"], rows), where="variable=x")


@pytest.mark.parametrize(
    "labels", [["1998-99", "1999-00", "2000-01"], ["1998/1999", "1999/2000", "2000/2001"]]
)
def test_split_years_are_named_by_their_end_across_a_century(labels):
    assert one(table(["year", "flow"], zip(labels, [5, 9, 7], strict=True))).flows.to_dict() == {
        1999: 5,
        2000: 9,
        2001: 7,
    }


def test_every_repeated_row_is_counted():
    assert one("year,flow\n1990,5\n1990,5\n1991,7\n1990,5\n").notes == ["merged 2 repeated rows"]
