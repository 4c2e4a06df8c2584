"""Each agency's files are read by its conventions. The values are made up."""

import json

import pandas as pd
import pytest
from reading_aids import one, pairs, read, table

from ppccsim import InputError

CODES = ["", "1", "2,3", "4", "8", "6,C", "7", "2,O", "Bd"]
WORDS = [[], ["MAXDAILYMEAN"], ["ESTIMATED", "DAMFAILURE"], ["LESSTHAN"], ["GREATERTHAN"],
         ["REGULATED"], ["HISTORIC"], ["OPPORTUNISTIC"], ["DAYUNKNOWN"]]  # fmt: skip
FEATURES = [
    {"monitoring_location_id": "USGS-00000001", "parameter_code": code, "unit_of_measure": unit,
     "value": str(value), "time": f"{1990 + k}-10-01", "water_year": 1990 + k, "year": 1990 + k,
     "month": None, "day": None, "time_of_day": None, "peak_since": None,
     "qualifier": words or None}
    for k, words in enumerate(WORDS)
    for code, unit, value in [("00060", "ft^3/s", 100 + k * k), ("00065", "ft", 2.5)]
]  # fmt: skip
RDB = table(
    ["agency_cd", "site_no", "peak_dt", "peak_va", "peak_cd", "gage_ht"],
    [["USGS", "00000001", f"{1990 + k}-04-01", 100 + k * k, c, k] for k, c in enumerate(CODES)],
    "\t",
)
CSV = table(FEATURES[0], [[f'"{cell or ""}"' for cell in row.values()] for row in FEATURES])


@pytest.mark.parametrize(
    "text", [RDB, CSV, json.dumps({"features": [{"properties": row} for row in FEATURES]})]
)
def test_usgs_peak_codes_in_every_form(text):
    record = one(text)
    assert (record.site, record.peaks) == ("00000001", True)
    assert record.flows.to_dict() == {1990 + k: 100 + k * k for k in (0, 1, 2, 3, 4, 5, 8)}
    assert record.left_out == {1996: "a historic peak", 1997: "an opportunistic peak"}
    assert [note for note in record.notes if "coded" in note] == [
        "kept 1 peak coded as a maximum daily mean (1991)",
        "kept 1 peak coded as dam failure (1992)",
        "kept 1 peak coded as less than stated (1993)",
        "kept 1 peak coded as greater than stated (1994)",
        "kept 1 peak coded as regulated or urban (1995)",
    ]


def test_an_opportunistic_peak_does_not_displace_its_years_own():
    record = one(RDB + "USGS\t00000001\t1990-08-01\t9000\tO\t9\n")
    assert (record.flows[1990], 1990 in record.left_out) == (100, False)
    assert "left out 1 row: an opportunistic peak" in record.notes


def test_provisional_days_are_noted():
    rows = [[f"2001-01-1{k}", k + 0.5, code] for k, code in enumerate(["A", "A:e", "P", "P:e"])]
    notes = one(table(["datetime", "00060_Mean", "00060_Mean_cd"], rows)).notes
    assert notes == ["kept 2 values coded as provisional"]


def test_two_usgs_series_of_discharge_need_a_column_hint():
    text = "Date,X_00060_00003,X_NEW.SITE_00060_00003\n2001-01-13,1,2\n2001-01-14,3,4\n"
    with pytest.raises(InputError, match="--column"):
        read(text)


@pytest.mark.parametrize(
    ("details", "stamp", "year"),
    [
        ("Water Year,Oct", "2004-10-01 08:45:00Z", 2004),
        ("Water Year,Oct", "2004-10-01 09:00:00Z", 2005),
        ("Water Year,Oct", "2004-10-02 05:00:00Z", 2005),
        ("Water Year,Oct", "01 Oct 2004", 2005),
        ("Water Year,Oct", "01 Oct 2004 8:30 pm", 2005),
        ("Water Year,Oct", "01 Oct 2004 08.30", 2004),
        ("Water Year,Oct", "2004-10-01 00:00:00Z", 2005),
        ("Calendar Year,Jan", "2004-11-01 05:00:00Z", 2004),
    ],
)
def test_the_nrfa_year_begins_at_nine(details, stamp, year):
    text = f"[AM Details]\nYear Type,{details}\n[END]\n[AM Values]\n{stamp}, 88.050, 2.1\n[END]\n"
    assert one(text).flows.to_dict() == {year: 88.05}
    rejected = f"[AM Rejected]\n{year - ('Oct' in details)},{year - ('Oct' in details)}\n[END]\n"
    with pytest.raises(InputError, match="every value is missing"):
        read(rejected + text)


def test_peaks_over_a_threshold_are_a_sample_and_not_an_annual_record():
    text = "[POT Values]\n23 Feb 2001, 56.320, 1.6\n15 Mar 2002, 49.280, 1.4\n[End]\n"
    with pytest.raises(InputError, match="threshold"):
        read(text)
    assert one(text, sample=True).flows.tolist() == [56.32, 49.28]


def test_each_zrxp_series_has_its_own_station_code_and_layout():
    text = (
        "#SANR1|*|SNAMEAu|*|CNAMEQ|*|\n#RINVAL-777.0|*|\n200101120000 5.500\n200101130000 -777\n"
        "#SANR1|*|CNAMEW|*|\n200101120000 80\n"
        "#SANR2|*|CNAMEQ|*|RINVAL8888|*|LAYOUT(timestamp,status,value)|*|\n"
        "20010112000000 200 7\n20010113000000 200 8888\n"
    )
    records = read(text)
    assert {site: pairs(record) for site, record in records.items()} == {
        "1": {"2001-01-12": 5.5},
        "2": {"2001-01-12": 7},
    }
    assert records["1"].name == "Au"


def test_grdc_has_decimal_points_and_one_column_in_use():
    rows = [[f"2001-01-1{k}", "--:--", "-999.000", f"{k}.250", 1] for k in (1, 2, 3)]
    text = table(["YYYY-MM-DD", "hh:mm", " Original", " Calculated", " Flag"], rows, ";")
    assert one(text).flows.tolist() == [1.25, 2.25, 3.25]


def test_hidroweb_prefers_the_checked_row():
    days = [f"Vazao{day:02}" for day in range(1, 32)]
    header = ["EstacaoCodigo", "NivelConsistencia", "Data", "Maxima", *days]
    rows = [
        [1234567, level, f"01/0{month}/2001", 99, *[f"{level},{month}"] * length,
         *[""] * (31 - length), *[1] * 31, ""]
        for level, month, length in [(1, 3, 31), (1, 2, 28), (2, 2, 28)]
    ]  # fmt: skip
    text = "Sistema\n\n" + table(header + [f"{day}Status" for day in days], rows, ";")
    record = one(text)
    assert record.flows.tolist() == [2.2] * 28 + [1.3] * 31
    assert (record.site, str(record.flows.index[0])[:10]) == ("1234567", "2001-02-01")
    assert "kept 31 values coded as raw, not yet checked" in record.notes


@pytest.mark.parametrize("code", ["5", "6", "C", "UNKNOWNREGULATION", "URBAN"])
def test_each_code_for_regulation(code):
    columns = ["peak_dt", "peak_va", "peak_cd" if len(code) == 1 else "qualifier"]
    notes = one(table(columns, [["1990-04-01", 7, code], ["1991-04-01", 9, ""]])).notes
    assert notes == ["kept 1 peak coded as regulated or urban (1990)"]


def test_a_watstore_card_is_read_to_the_edges_of_its_fields():
    cards = [
        "N123456789012345LONG RIVER",
        "3123456789012345199009301250000",
        "3123456789012345199010011234567C",
        "3123456789012345199112319876543           O",
    ]
    record = one("\n".join(cards) + "\n")
    assert (record.site, record.name) == ("123456789012345", "LONG RIVER")
    assert record.flows.to_dict() == {1990: 1250000, 1991: 1234567}
    assert record.left_out == {1992: "an opportunistic peak"}


def test_canadas_months_across_with_symbols_and_a_second_series():
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    header = [" ID", "PARAM", "TYPE", "YEAR", "DD", *[cell for m in months for cell in (m, "SYM")]]
    days = pd.date_range("2004-01-01", "2004-12-31")
    flows = {(day.month, day.day): day.month + day.day / 100 for day in days}

    def series(param):
        rows = [[flows.get((m, d), "") for m in range(1, 13)] for d in range(1, 32)]
        rows = [[cell for flow in row for cell in (flow and flow * param, "B")] for row in rows]
        return table(
            header, [["00AA001", param, 1, 2004, d, *row] for d, row in enumerate(rows, 1)]
        )

    record = one("Daily Discharge (m3/s) (PARAM = 1)\n" + series(1) + series(2))
    assert (record.site, record.flows.index.equals(days)) == ("00AA001", True)
    assert record.flows.tolist() == list(flows.values())


def test_ehyds_dated_metadata_are_not_values():
    text = "Nullpunkt:\n01.01.1951 00:00:00 ;316\nWerte:\n12.01.2001 00:00:00 ; 1,250\n13.01.2001 00:00:00 ;Lücke\n"
    assert pairs(one(text + "14.01.2001 00:00:00 ; 2,500\n")) == {
        "2001-01-12": 1.25,
        "2001-01-14": 2.5,
    }


def test_a_reply_that_is_one_page_says_so_and_keeps_its_own_missing_code():
    page = {"features": [{"properties": FEATURES[0]}], "links": [{"rel": "next"}]}
    assert "one page of a longer reply" in one(json.dumps(page)).notes[0]
    points = [
        {"dateTime": f"2001-01-1{k}", "value": v, "qualifiers": ["P"]}
        for k, v in enumerate(["-5", "2"])
    ]
    series = {
        "name": "USGS:1:00060:00003",
        "variable": {"noDataValue": -5.0},
        "values": [{"value": points}],
    }
    record = one(json.dumps({"value": {"timeSeries": [series]}}))
    assert (record.flows.tolist(), record.notes[-1]) == ([2], "kept 1 value coded as provisional")
