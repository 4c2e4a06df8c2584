"""A column, a year or a code is taken on evidence, or else the reader asks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from reading_aids import one, pairs, read, table

import ppccsim
from ppccsim import InputError

X = [62.3, 98.3, 65.5, 76.7, 73.9, 83.5, 41.2, 120.4]
YEARS = range(2001, 2009)
COUNTS = [6, 8, 1, 6, 4, 5, 0, 12]
DAYS = pd.date_range("2003-10-01", "2005-09-30")
DAILY = pd.Series(np.random.default_rng(1).lognormal(3, 1, len(DAYS)).round(2), DAYS)


def annual(header, *columns):
    return table(header.split(","), zip(YEARS, *columns, strict=True))


def is_the_daily_series(record):
    return pairs(record) == {str(day)[:10]: flow for day, flow in DAILY.items()}


@pytest.mark.parametrize(
    "header",
    [
        "year,Max daily rainfall (mm),Days missing",
        "year,Avon,Days with zero flow",
        "year,Avon,Flow rank since 1900",
        "year,Avon,Peak wind",
        "year,Avon,p value",
        "year,stage,Avon",
        "year,Avon,Simulated flow",
        "year,Avon,Nitrate (g/m3)",
        "year,Avon,Month of peak",
        "year,time to failure,batch",
    ],
)
def test_no_column_wins_because_another_is_ruled_out(header):
    with pytest.raises(InputError, match="--column"):
        read(annual(header, X, COUNTS))
    assert one(annual(header, X, COUNTS), column=2).flows.tolist() == X


@pytest.mark.parametrize(
    ("header", "other"),
    [
        ("year,Thames peak,stage", COUNTS),
        ("year,Flow at Kingston,Avon", COUNTS),
        ("year,Avon (cfs),Tees", COUNTS),
        ("year,7-day low flow,Days missing", COUNTS),
        ("year,Value,QA", COUNTS),
        ("year,x,specimen", range(101, 109)),
        ("year,x,y", [3, 8, 1, 2, 7, 4, 6, 5]),
        ("year,x,y", [365] * 8),
        ("year,x,y", [""] * 8),
        ("year,x,y", [-999] * 8),
        ("year,x,month", [3, 3, 4, 12, 1, 2, 2, 5]),
        ("year,Mean,Discharge", ["NA"] * 8),
    ],
)
def test_a_column_is_taken_if_its_heading_fits_or_the_others_have_no_values(header, other):
    assert one(annual(header, X, other)).flows.tolist() == X


def test_each_analysis_takes_the_statistic_that_it_needs(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text(annual("year,Min flow,Max flow", np.divide(X, 10), X))
    quick = {"procedures": ["LN2-MLE"], "replicates": 0}
    assert ppccsim.flood(path, **quick).flows.tolist() == X
    assert ppccsim.lowflow(path, **quick).flows.tolist() == pytest.approx(np.divide(X, 10))
    path.write_text(annual("year,Mean flow,Highest", np.divide(X, 10), X))
    with pytest.raises(InputError, match="column="):
        ppccsim.flood(path, **quick)


def test_values_near_2000_are_not_years():
    lives = [2010, 1985, 2043, 1999, 1961, 2022, 2004, 1978]
    with pytest.raises(InputError, match="--column"):
        read(table(["life", "load"], zip(lives, X, strict=True)))


@pytest.mark.parametrize("heading", ["water_year", "Year", "Abflussjahr"])
@pytest.mark.parametrize("named_by_end", [True, False])
def test_the_order_of_the_rows_shows_a_water_year(heading, named_by_end):
    years = DAYS.year + (DAYS.month >= 10) - (not named_by_end)
    rows = list(zip(years, DAYS.month, DAYS.day, DAILY, strict=True))
    for ordered in rows, rows[::-1]:
        assert is_the_daily_series(one(table([heading, "month", "day", "flow"], ordered)))


def test_sorted_rows_leave_the_water_year_to_its_heading():
    years = DAYS.year + (DAYS.month >= 10)
    rows = sorted(zip(years, DAYS.month, DAYS.day, DAILY, strict=True))
    assert is_the_daily_series(one(table(["WY", "month", "day", "flow"], rows)))
    foreign = table(["Hydrological year", "month", "day", "flow"], rows)
    with pytest.raises(InputError, match="--water-year"):
        read(foreign)
    assert is_the_daily_series(one(foreign, water_year=10))


def test_days_counted_through_a_water_year():
    years = DAYS.year + (DAYS.month >= 10)
    from_october = pd.Series(1, DAYS).groupby(years).cumsum()
    for days in from_october, DAYS.day_of_year:
        text = table(["water year", "day", "flow"], zip(years, days, DAILY, strict=True))
        assert is_the_daily_series(one(text))


@pytest.mark.parametrize(
    ("preamble", "code", "is_missing"),
    [
        ("# missing values are indicated by -777.000", -777, True),
        ("Fehlwert: -1", -1, True),
        ("# 8888 = no data", 8888, True),
        ("# missing_value = 0", 0, True),
        ("# Missing data: 9999.9 or 8888.8", 8888.8, True),
        ("# missing days: 12", 12, False),
        ("# 12 days are missing", 12, False),
        ("# no missing values in 1990-1999", 1999, False),
    ],
)
def test_a_declared_code_is_missing(preamble, code, is_missing):
    flows = one(f"{preamble}\n\n" + annual("year,flow", [*X[:-1], code])).flows.tolist()
    assert flows == (X[:-1] if is_missing else [*X[:-1], code])


@pytest.mark.parametrize(
    ("heading", "flow", "level"),
    [("Analysis", "Discharge (m3/s)", "Water Level (m)"), ("unit", "m³/s", "m"), ("x", "Q", "W")],
)
def test_stacked_levels_are_left_out(heading, flow, level):
    rows = [[flow, day.date(), x] for day, x in DAILY.items()]
    rows += [[level, day.date(), 0.5] for day in DAYS[:30]]
    assert is_the_daily_series(one(table([heading, "date", "value"], rows)))


def test_rows_of_another_kind_are_no_duplicates():
    rows = [[7, day.date(), x] for day, x in DAILY.items()] + [[9, DAYS[0].date(), 0.5]]
    with pytest.raises(InputError, match=r"--where kind=7 or kind=9$"):
        read(table(["kind", "date", "value"], rows))
    assert is_the_daily_series(one(table(["kind", "date", "value"], rows), where="kind=7"))


@pytest.mark.parametrize(
    "row",
    ["{:%Y-%m-%d} 00:00:00,{:.2f},A", "{:%d.%m.%Y} 00:00:00   {:.2f}", "{:%Y-%m-%d};{:.3f}",
     "{:%Y-%m-%d} 00:00:00+00:00,00991234,{:.2f},A e"],
)  # fmt: skip
def test_the_separator_is_the_one_that_explains_the_digits(row):
    text = "".join(row.format(day, x) + "\n" for day, x in DAILY.items())
    assert is_the_daily_series(one(text))


def test_a_decimal_comma_after_a_time_is_no_separator():
    rows = [
        f"{day:%d.%m.%Y} 00:00:00   " + f"{x:.2f}\n".replace(".", ",") for day, x in DAILY.items()
    ]
    assert is_the_daily_series(one("Werte:\n" + "".join(rows)))


def wide_tables():
    long = pd.DataFrame({"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day, "x": DAILY})
    long["name"], long["doy"] = DAYS.strftime("%b"), DAYS.day_of_year
    long["Water year"] = DAYS.year + (DAYS.month >= 10)
    long["dowy"] = long.groupby("Water year").cumcount() + 1
    long["date"], long["slot"] = DAYS.strftime("%m/01/%Y"), DAYS.strftime("%b %d")

    def across(down, part):
        return long.pivot(index=down, columns=part, values="x")

    months = [f"{pd.Timestamp(2000, m, 1):%b}" for m in range(1, 13)]
    yield across(["Year", "Month"], "Day")
    yield across(["Year", "Month"], "Day").add_prefix("FLOW").assign(MAX=9.5, NO_DAYS=31)
    yield across("date", "Day").add_prefix("d").fillna(-999)
    yield across(["Year", "Day"], "name")[months]
    yield across(["Year", "Day"], "Month")
    yield across(["Water year", "Day"], "name")[months[9:] + months[:9]]
    yield across(["Water year", "Day"], "name")[months[9:] + months[:9]].rename_axis(
        ["Year", "Day"]
    )
    yield across(["Year", "Day"], "Month").set_axis(list("JFMAMJJASOND"), axis=1)
    yield across("Year", "doy")
    yield across("Water year", "dowy")
    yield across("Year", "slot")
    yield across("Water year", "slot")[DAYS[:366].strftime("%b %d")].set_axis(range(1, 367), axis=1)


@pytest.mark.parametrize("frame", list(wide_tables()))
def test_days_or_months_across(frame):
    assert is_the_daily_series(one(frame.to_csv()))
    assert is_the_daily_series(ppccsim.read_records(frame.reset_index())["the data"])
    sites = pd.concat({"0101": frame * 2, "0102": frame}, names=["station"])
    assert is_the_daily_series(one(sites.to_csv(), site="0102"))


def test_a_row_of_months_gives_its_years_extremes(tmp_path):
    months = np.random.default_rng(1).lognormal(size=(8, 12)).round(3)
    names = ["Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep"]
    path = tmp_path / "x.csv"
    path.write_text(annual(f"Year,{','.join(names)},Annual", *months.T, X))
    assert ppccsim.annual_maxima(path).to_dict() == dict(zip(YEARS, months.max(1), strict=True))
    low = ppccsim.lowflow(path, procedures=["LN2-MLE"], replicates=0)
    assert low.flows.tolist() == months.min(1).tolist()
    assert (low.days, "monthly values" in low.warnings[0]) == (None, True)
    assert one(path.read_text(), column="Annual").flows.tolist() == X
    monthly = pd.Series(months.ravel(), pd.date_range("2000-10", periods=96, freq="MS"))
    with pytest.raises(InputError, match=r"monthly values.*year_start=10"):
        ppccsim.flood(monthly)
    assert ppccsim.annual_maxima(monthly, year_start=10).tolist() == months.max(1).tolist()


DECOYS = {
    "Days missing": lambda rng, n: rng.integers(0, 30, n),
    "specimen": lambda rng, n: np.arange(101, 101 + n),
    "Stage (m)": lambda rng, n: rng.uniform(1, 5, n).round(2),
    "flow rank": lambda rng, n: rng.permutation(n) + 1,
    "peak_since": lambda rng, n: [""] * n,
    "Calculated": lambda rng, n: [-999] * n,
    "quality": lambda rng, n: rng.choice([10, 90], n),
    "flag": lambda rng, n: rng.choice(["A", "E", ""], n),
    "Discharge error (%)": lambda rng, n: rng.uniform(1, 20, n).round(1),
    "Days with zero flow": lambda rng, n: rng.integers(0, 300, n),
    "sample id": lambda rng, n: rng.choice(9000, n, replace=False) + 1000,
    "sensor": lambda rng, n: rng.normal(2000, 30, n).round().astype(int),
    "area": lambda rng, n: [431.5] * n,
}
NAMES = [
    "flow",
    "Q (m3/s)",
    "Value",
    "Abfluss",
    "Avon",
    "rainfall (mm)",
    "time to failure",
    "level",
]


@settings(max_examples=200)
@given(
    seed=st.integers(0, 2**32),
    name=st.sampled_from(NAMES),
    decoys=st.lists(st.sampled_from(list(DECOYS)), max_size=4, unique=True),
    time=st.sampled_from(["none", "year", "date", "stamp", "parts"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "|."]),
    title=st.sampled_from(["", "Made-up Creek, 1990\n\n", "Station: 12345\n", "# note\n"]),
    headed=st.sampled_from([True, True, True, False]),
    sample=st.booleans(),
)
def test_the_series_or_a_refusal_and_never_another(
    seed, name, decoys, time, marks, title, headed, sample
):
    rng, n = np.random.default_rng(seed), 40
    series, days = rng.lognormal(3, 1, n).round(2), pd.date_range("1990-01-20", periods=n)
    columns = {name: series} | {decoy: DECOYS[decoy](rng, n) for decoy in decoys}
    order = rng.permutation(list(columns))
    times = {
        "none": {},
        "year": {"year": np.arange(1960, 1960 + n)},
        "date": {"date": days.strftime("%d/%m/%Y")},
        "stamp": {"time": days.strftime("%Y-%m-%d 09:00:00")},
        "parts": {"year": days.year, "month": days.month, "day": days.day},
    }[time]
    frame = pd.DataFrame(times | {key: columns[key] for key in order})
    text = title + frame.to_csv(sep=marks[0], decimal=marks[1], header=headed, index=False)
    found, refusal = None, ""
    try:
        found = one(text, sample=sample)
    except InputError as error:
        refusal = str(error)
    if refusal:
        assert not (headed and name == "Value")
        assert "--column" in refusal or "--separator" in refusal
        separator = marks[0] if frame.shape[1] > 1 else "none"
        found = one(text, column=list(frame).index(name) + 1, sample=sample, separator=separator)
    assert found.flows.tolist() == series.tolist()


@pytest.mark.parametrize(
    ("between", "message"),
    [("year,stage,flow", "other columns"), ("Station: Exe\nyear,flow,stage", "another site")],
)
def test_a_second_table_is_not_merged(between, message):
    first = "Station: Avon\n" + annual("year,flow,stage", X, COUNTS)
    with pytest.raises(InputError, match=message):
        read(f"{first}{between}\n2009,1.5,2\n2010,2.5,3\n")


def test_a_title_that_speaks_of_water_years_casts_doubt_on_sorted_rows():
    title, header = "Water years, October to September\n", ["year", "month", "day", "flow"]
    rows = sorted(zip(DAYS.year + (DAYS.month >= 10), DAYS.month, DAYS.day, DAILY, strict=True))
    with pytest.raises(InputError, match="--water-year 10"):
        read(title + table(header, rows))
    rows = zip(DAYS.year, DAYS.month, DAYS.day, DAILY, strict=True)
    assert is_the_daily_series(one(title + table(header, rows)))


def test_row_numbers_are_never_the_sample():
    hours = [24, 48, 24, 48, 48, 24, 48, 24]
    text = table(["specimen", "time (h)"], zip(range(101, 109), hours, strict=True))
    assert one(text, sample=True).flows.tolist() == hours
    with pytest.raises(InputError, match="--column"):
        read(annual("year,id", range(1, 9)), sample=True)


def test_a_named_column_decides_which_rows_are_data():
    rows = [*zip(["control", *range(1, 7), "spare"], X, strict=True), ["Mean", 77.7], ["SD", 24.1]]
    record = one(table(["specimen", "life"], rows), sample=True, column="life")
    assert record.flows.tolist() == X
    assert "left out 2 lines of text" in record.notes[0]


def test_aligned_headings_of_several_words():
    rows = "".join(f"{year}  {x:9}  {k:11}\n" for year, x, k in zip(YEARS, X, COUNTS, strict=True))
    assert one("Year  Peak flow  Gage height\n" + rows).flows.tolist() == X


def test_nines_are_missing_only_if_they_recur_far_from_the_rest():
    assert one(table(["flow"], zip([*X, 9999, 9999]))).flows.tolist() == X
    for values in [*X, 9999], [*X, 8000, 9999, 9999]:
        record = one(table(["flow"], zip(values)))
        assert (record.flows.tolist(), "kept 9999" in record.notes[0]) == (values, True)


def test_a_remark_in_the_last_row_makes_it_no_summary():
    assert one(annual("year,flow,remark", X, [""] * 7 + ["maximum daily mean"])).flows.tolist() == X
