"""Every file here is made up, in the layout of the agency that it names."""

import contextlib
import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from reading_aids import one, pairs, read

from ppccsim import InputError, read_records
from ppccsim.records import size_limits

DAYS = {"2001-01-12": 5.5, "2001-01-13": 1200.0, "2001-01-14": 7.0}
YEARS = {"1990": 5.5, "1991": 1200.0, "1992": 7.0}
PLAIN = {"0": 5.5, "1": 1200.0, "2": 7.0}

RDB = """\
#    USGS 00000001 MADE-UP CREEK
agency_cd	site_no	datetime	1_00045_00006	1_00045_00006_cd	2_00060_00001	3_00060_00003	3_00060_00003_cd
5s	15s	20d	14n	10s	14n	14n	10s
USGS	00000001	2001-01-12	0.1	A	9	5.5	A:e
USGS	00000001	2001-01-13			2000	1200	A
USGS	00000001	2001-01-14	0.0	A	9	7	P
USGS	00000001	2001-01-15	0.0	A		Ice	P
#
agency_cd	site_no	datetime	4_00010_00003
5s	15s	20d	14n
USGS	00000002	2001-01-12	3.5
"""
WATER_DATA = {
    "features": [
        {"properties": {"monitoring_location_id": "USGS-00000001", "parameter_code": "00060",
                        "statistic_id": "00003", "time": day, "value": value}}
        for day, value in [("2001-01-14", "7"), ("2001-01-15", None), ("2001-01-12", "5.5"), ("2001-01-13", "1200")]
    ]
}  # fmt: skip
POINTS = [{"dateTime": f"{day}T00:00:00.000", "value": str(v)} for day, v in DAYS.items()]
WATER_SERVICES = {"value": {"timeSeries": [
    {"name": "USGS:00000001:00010:00003", "values": [{"value": POINTS[:1]}]},
    {"name": "USGS:00000001:00060:00003",
     "values": [{"value": [*POINTS, {"dateTime": "2001-01-15T00:00:00.000", "value": "-999999"}]}]},
]}}  # fmt: skip
WATSTORE = """\
Z00000001                       USGS
N00000001       MADE-UP CREEK
300000001       1890      900007
300000001       19891005    5.56C              7.64
300000001       19910305   12001
300000001       1992          7Bm
300000001       19930101                       9.10
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (RDB, DAYS),
        (json.dumps(WATER_DATA), DAYS),
        (json.dumps(WATER_SERVICES), DAYS),
        (WATSTORE, YEARS),
        ("\ufeff\ufeffDaily Discharge (PARAM = 1)\n ID,PARAM,Date,Value,SYM\n00AA001,1,2001/01/12,5.5,B\n"
         "00AA001,1,2001/01/13,1200,\n00AA001,1,2001/01/14,7,\n00AA001,2,2001/01/12,0.4,\n", DAYS),
        ("".join(f"00000001 2001 01 {d} {v} A\n" for d, v in [(12, 5.5), (13, 1200), (14, 7), (15, "-999.00")]), DAYS),
        ("Station;4711\nArea;12,5\nStart;01.01.2001\n\nDatum;Abfluss [m³/s]\n14.01.2001 00:00;7\n;\n"
         "12.01.2001 00:00;5,5\n13.01.2001 00:00;1.200,0\n15.01.2001 00:00;-999,0\n", DAYS),
        ('date,stage,flow,remark\n"Jan 12, 2001",1,5.5,"two\nlines"\n"Jan 13, 2001",2,"1,200",\n"Jan 14, 2001",1,7,\n', DAYS),
        ("Year,Month,Day,Q\n2001,1,12,5.5\n2001,1,13,1200\n2001,1,14,7\n", DAYS),
        ("year,doy,flow\n2001,12,5.5\n2001,13,1200\n2001,14,7\n", DAYS),
        ("Date,Flow\n36903,5.5\n36904,1200\n36905,7\n", DAYS),
        ("20010112 5.5\n20010113 1200\n20010114 7\n", DAYS),
        ("2001-01-12 09:00 5.5\n2001-01-13 09:00 1200\n2001-01-14 09:00 7\n2001-02 09:00 9\n", DAYS),
        ("# year peak\n1990 5.5\n1991 1200\n1992 7\n", YEARS),
        (",year,q\n0,1990,5.5\n1,1991,1200\n2,1992,7\n3,1991,1200\nMean,,404\n", YEARS),
        ("Water year|Total\n1989-90|5.5\n1990-91|1200\n1991-92|7\n", YEARS),
        ("date,peak\n1990-03,5.5\n1990-11-02,1200\n1992,7\n", YEARS),
        ("water year,date,peak\n1990,1989-12-01,5.5\n1991,1991-03-01,1200\n1992,1992-01-01,7\n", YEARS),
        ("[STATION NUMBER]\n1\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n[END]\n[AM Rejected]\n1987,1988\n[END]\n[AM Values]\n"
         "13 Jan 1989,9,1\n13 Oct 1989,5.5,2\n13 Jan 1991,1200,3\n13 Jan 1992,7,1\n[END]\n", YEARS),
        ("dataType,period,day\ndata,first,2001-01-12\ndata,last,2001-01-14\n2001-01-12,5.5\n2001-01-13,1200,M\n2001-01-14,7\n", DAYS),
        ("Tid;Verdi\n20010112/1200;5.5\n20010113/1200;1200\n20010114/1200;7\n", DAYS),
        ("Date,Q\n09:00:00 12/01/2001,5.5\n09:00:00 13/01/2001,1200\n09:00:00 14/01/2001,7\n", DAYS),
        ("Date,Flow\n36903.375,5.5\n36904.375,1200\n36905.375,7\n36906.375,9.96921e+36\n", DAYS),
        ("Jahr;Abfluss Pegel Au;W [cm]\n1990;5,5;210\n1991;1200;216\n1992;7;212\n", YEARS),
        ("Year,Peak flow per unit area,Days\n1990,5.5,365\n1991,1200,360\n1992,7,366\n", YEARS),
        ("Station,39001\nArea,9948\n1990,5.5\n1991,1200\n1992,7\n", YEARS),
        ('"year"\t"peak"\t"stage"\n"1"\t1990\t5.5\t2\n"2"\t1991\t1200\t3\n"3"\t1992\t7\t2\n', YEARS),
        ("code_station,year,resultat_obs,code_statut\nA1,1990,5.5,16\nA1,1991,1200,12\nA1,1992,7,16\n", YEARS),
        ("year,peak,qualifier\n1890,9000,HISTORIC\n1990,5.5,\n1991,1200,\n1992,7,\n", YEARS),
        ("Flow\n5.5\n1200\n7\nMean\n404\n", PLAIN),
        ("5.5\n1200\n7\n", PLAIN),
        ("Peaks at the weir, 1990 to 1992\nflow\n5,5\n1200\n7\n", PLAIN),
    ],
)  # fmt: skip
def test_each_layout_gives_the_values(text, expected):
    assert pairs(one(text)) == expected


def test_a_record_says_what_it_left_out():
    record = one(RDB)
    assert (record.site, record.name, record.column) == (
        "00000001",
        "MADE-UP CREEK",
        "3_00060_00003",
    )
    for words in (
        "site 00000002: it has no daily mean discharge",
        "1 'Ice'",
        "did not use '1_00045_00006'",
    ):
        assert any(words in note for note in record.notes)
    assert one(WATSTORE).left_out == {1890: "a historic peak", 1993: "no value"}
    assert pairs(one(RDB, column="4_00010_00003")) == {"2001-01-12": 3.5}
    assert "took line 1 as a title" in one("about 12\n13\n14\n15\n").notes[0]
    assert "cut short" in one("year,q,flag\n1990,100,A\n1991,120,A\n1992,130,A\n1993,1").notes[0]
    assert one("year,q\n1990,dry\n1991,2\n1992,3\n").flows.tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "site,year,q\n0101,1990,1\n0102,1990,4\n0101,1991,2\n0102,1991,5\n",
        "0101,1990,1\n0102,1990,4\n0101,1991,2\n0102,1991,5\n".replace("010", "00010"),
        "Station\tYear\tQ\n0101\t1990\t1\n\t1991\t2\n0102\t1990\t4\n\t1991\t5\n",
        "year,000101,000102\n1990,1,4\n1991,2,5\n",
        "000101\t000102\n1\t4\n2\t5\n",
        "basin,station,year,q\nAvon,0101,1990,1\nAvon,0101,1991,2\nAvon,0102,1990,4\nAvon,0102,1991,5\n",
        "series_id,monitoring_location_id,year,value\na,USGS-0101,1990,1\na,USGS-0101,1991,2\nb,USGS-0102,1990,4\nb,USGS-0102,1991,5\n",
    ],
)
def test_several_sites_keep_their_leading_zeros(text):
    records = read(text)
    assert [(site[-4:], r.flows.tolist()) for site, r in records.items()] == [
        ("0101", [1, 2]),
        ("0102", [4, 5]),
    ]
    assert one(text, site="102").flows.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("text", "message", "hints", "expected"),
    [
        ("year,inflow,outflow\n1990,1,2\n1991,3,4\n", "--column", {"column": "Outflow"}, [2, 4]),
        ("1990,5,2\n1991,3,4\n", "--column", {"column": 3}, [2, 4]),
        (
            "date,q\n01/03/2001,1\n02/03/2001,2\n",
            "--date-order dmy or mdy",
            {"date_order": "dmy"},
            [1, 2],
        ),
        (
            "year,q\n1990,1\n1991,2\n1990,3\n",
            "lines 2 and 4.*--duplicates",
            {"duplicates": "mean"},
            [2, 2],
        ),
        ("year;q\n1990;1.234\n1991;987\n", "--decimal", {"decimal": ","}, [1234, 987]),
        ("year\tq\n1990\t1,234\n1991\t2,500\n", "--decimal", {"decimal": ","}, [1.234, 2.5]),
        ("12,5\n13,25\n", "--separator none", {"separator": "none"}, [12.5, 13.25]),
        ("year,q\n1990,<0.1\n1991,2\n", "line 2 has '<0.1', a limit", {"limits": True}, [0.1, 2]),
        (
            "t,q\n2001-01-01 00:00,1\n2001-01-01 12:00,3\n",
            "several readings",
            {"duplicates": "mean"},
            [2],
        ),
        ("year,variable,value\n1990,a,1\n1990,b,2\n", "--column", {"column": "b"}, [2]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(text, message, hints, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert one(text, **hints).flows.tolist() == expected


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "empty"),
        ("year,q\n", "no numbers"),
        ("year,q\n1990,-999\n1991,NA\n", "every value is missing"),
        (bytes(range(256)), "binary"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
        (json.dumps(WATER_DATA)[:-30], "broken JSON"),
        ('{"a": [1, 2]}', "not a USGS reply"),
        (WATSTORE + "300000001       19940101   12", "line 8 .* cut short"),
        ("date,q\n2001-02-27,1\n2001-02-28,1\n2001-02-30,1\n", "line 4 has '2001-02-30'"),
        ("year,q\n1990,1\n19x1,2\n1992,3\n", "line 3 has '19x1'"),
        ("Flow\n<0.1\n3.2\n4.5\n", "line 2 has '<0.1'"),
        ("Year,Flow\n1979a,9\n1980,8\n1981,8\n1982,5\n", "line 2 has '1979a'"),
        ("Date,Flow\n631152000,1\n631238400,2\n", "line 2 has '631152000'"),
        ("Year,Discharge,Turbidity\n1990,,1.5\n1991,,2.5\n", "'Discharge' holds no numbers"),
        ("Site,1990,1991,1992\nAvon,81,84,57\nTees,8,9,7\n", "each year"),
        ("Year,A,Year,B\n1990,81,1970,8\n1991,84,1971,9\n", "different dates"),
        ("parameter_code,year,value\n00065,1990,3.1\n00065,1991,3.2\n", "none is discharge"),
        ("year,q\n1990,1\n,2\n1992,3\n", "line 3"),
        ("year,q\n1990,900\n1991,1,200\n1992,800\n1993,700\n", "line 3 has 3 cells"),
        ("year stage flow\n1990 1.5 20\n1991 30\n1992 1.5 20\n1993 1 2\n", "line 3 is short"),
        ("date,q\n" + "".join(f"2001-{m:02}-15,{m}\n" for m in range(1, 13)), "days apart"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(contents, message):
    with pytest.raises(InputError, match=message):
        read(contents)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(size_limits.LARGEST_FILE + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_records(tmp_path / "huge.csv")


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Flows")
    for row in [
        ["Made-up Creek"],
        [],
        ["Date", "Flow"],
        *([datetime.date.fromisoformat(d), v] for d, v in DAYS.items()),
    ]:
        sheet.append(row)
    book.save(tmp_path / "one.xlsx")
    assert pairs(read_records(tmp_path / "one.xlsx")["one"]) == DAYS
    book.copy_worksheet(sheet)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match="sheet="):
        read_records(tmp_path / "two.xlsx")
    assert pairs(read_records(tmp_path / "two.xlsx", sheet="flows")["two"]) == DAYS


def test_pandas_objects_and_lists():
    daily = pd.Series(DAYS.values(), pd.to_datetime(list(DAYS)))
    annual = pd.Series(YEARS.values(), [1990, 1991, 1992])
    for data, expected in [
        (daily, DAYS),
        (daily.tz_localize("Australia/Perth"), DAYS),
        (daily.to_period(), DAYS),
        (daily.rename_axis("when").reset_index(name="q"), DAYS),
        (annual.astype("Float64"), YEARS),
        (annual.rename("01013500"), YEARS),
        (pd.Series(PLAIN.values(), name=39001), PLAIN),
        (list(PLAIN.values()), PLAIN),
        (np.ma.array([5.5, 1200, 7, 99], mask=[0, 0, 0, 1]), PLAIN),
        ([1990, 1991.0, 1.234], {"0": 1990, "1": 1991, "2": 1.234}),
    ]:
        (record,) = read_records(data).values()
        assert pairs(record) == expected
    assert list(read_records(pd.concat({"a": annual, "b": annual * 2}))) == ["a", "b"]


def test_sites_by_name():
    assert list(read("who,flow\nAvon,81\nAvon,84\nTees,8\nTees,9\n")) == ["Avon", "Tees"]
    names = ["Grade Creek", "Peak Creek", "Station Brook"]
    assert list(read(f"year,{','.join(names)}\n1990,81,5,8\n1991,84,6,9\n", wide=True)) == names


@settings(max_examples=150)
@given(
    values=st.lists(st.integers(0, 10**7).map(lambda k: k / 100).filter(lambda v: int(v) not in (9999, 99999)), min_size=35, max_size=45),
    start=st.dates(datetime.date(1870, 1, 1), datetime.date(2020, 1, 1)),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%d %B %Y",
                              "%b %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%Y/%m/%d %H:%M"]),
    header=st.sampled_from([None, ("Date", "Débit"), ("DATE", "FLOW (CFS)"), ("a", "b")]),
    title=st.sampled_from(["", "Rivière à Truites, 1990\n\n", "Station: 12345\nArea: 17.5 km2\n", "# note\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac-roman"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    shuffle=st.randoms(use_true_random=False),
)  # fmt: skip
def test_however_a_table_is_saved_it_reads_the_same(
    values, start, marks, spelling, header, title, encoding, ending, shuffle
):
    days = [start + datetime.timedelta(k) for k in range(len(values))]
    rows = [
        (day.strftime(spelling), f"{v:.2f}".replace(".", marks[1]))
        for day, v in zip(days, values, strict=True)
    ]
    shuffle.shuffle(rows)
    lines = [
        marks[0].join(f'"{c}"' if marks[0] in c else c for c in row)
        for row in [header or [], *rows]
    ]
    text = (title + "\n".join(lines) + "\n").replace("\n", ending)
    assert pairs(one(text.encode(encoding))) == dict(zip(map(str, days), values, strict=True))


@settings(max_examples=300)
@given(
    text=st.sampled_from(
        [RDB, WATSTORE, json.dumps(WATER_DATA), "site,year,q\n01,1990,1.5\n01,1991,2\n02,1990,3\n"]
    ),
    cut=st.floats(0, 1),
    gap=st.integers(0, 500),
    insert=st.binary(max_size=8) | st.text('0123456789-/.,;: \t\n"#e', max_size=12).map(str.encode),
)
def test_damage_gives_a_record_or_a_message(text, cut, gap, insert):
    at = int(cut * len(text))
    with contextlib.suppress(InputError):
        for record in read(text[:at].encode() + insert + text[at + gap :].encode()).values():
            assert np.isfinite(record.flows).all()
            assert record.flows.index.is_monotonic_increasing
