"""What a file says counts wherever it stands: no decision rests on the first rows alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from reading_aids import one, read, table

from ppccsim import InputError

DAYS = pd.date_range("1990-01-01", periods=3000).strftime("%d.%m.%Y 00:00:00")
PROSE = "".join(f"A remark on the {'very ' * (k % 7)}old weir\n" for k in range(2500))
FLOWS = "year,flow\n1990,3.5\n1991,-777\n1992,4.5\n1993,6\n"
RDB = "agency_cd\tsite_no\tpeak_dt\tpeak_va\n5s\t15s\t10d\t8s\n" + "".join(
    f"USGS\t00000001\t{1990 + k}-05-01\t{flow}\n" for k, flow in enumerate([3.5, -777, 4.5, 6])
)
ROWS = np.random.default_rng(1).uniform(20, 70, (12, 3)).round(2)


@given(st.integers(0, len(DAYS) - 1), st.sampled_from([" ; ", "     "]))
def test_an_ehyd_files_only_decimal_comma_may_be_anywhere(place, gap):
    cells = ["100,807" if k == place else "44" for k in range(len(DAYS))]
    text = "Werte:\n" + "".join(f"{d}{gap}{c}\n" for d, c in zip(DAYS, cells, strict=True))
    assert one(text).flows.iloc[place] == 100.807


@pytest.mark.parametrize(
    "text",
    [
        PROSE + "missing values are -777\n" + FLOWS,
        "# remark\n" * 500 + "# missing values are -777\n" + FLOWS,
        "# " + "remark " * 100 + "and missing values are -777\n" + FLOWS,
        FLOWS + "Missing values are -777\n",
        "# missing values are -777\n" + RDB,
        PROSE
        + "Fehlwert: ;-777\nWerte:\n"
        + table([DAYS[0], "3,5"], zip(DAYS[1:], ["-777", "4,5", "6"], strict=False), ";"),
    ],
    ids=["title", "comment", "long line", "footer", "USGS", "eHYD"],
)
def test_a_declared_code_is_missing_wherever_it_is_declared(text):
    assert one(text).flows.tolist() == [3.5, 4.5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "[AM Values]\n03 Jan 1990, 35, 1\n05 Jan 1991, 45, 1\n[END]\n",
        "#SANR1|*|RINVAL-5|*|\n19900101000000 35\n19900102000000 -5\n19900103000000 45\n",
        f"Z{'01234567':15}\n3{'01234567':15}19900103{35:7}\n3{'01234567':15}19910103{45:7}\n",
    ],
    ids=["NRFA", "ZRXP", "WATSTORE"],
)
def test_an_agencys_format_is_known_below_a_long_preamble(text):
    assert one("# remark\n" * 2500 + text).flows.tolist() == [35, 45]


def test_a_header_is_known_below_a_long_preamble():
    aligned = "Year  Peak flow  Gauge height\n1990  3.5  1.5\n1991  4.5  1.7\n1992  6.5  1.9\n"
    record = one(PROSE + aligned)
    assert (record.column, record.flows.tolist()) == ("Peak flow", [3.5, 4.5, 6.5])
    with pytest.raises(InputError, match="a column for each year"):
        read(PROSE + "site,1990,1991,1992,1993\na,1.5,2,3,4\nb,2.5,3,4,5\n")


def test_a_late_control_character_is_refused_in_an_agencys_file():
    with pytest.raises(InputError, match="binary or damaged: line 40002"):
        read("[AM Values]\n" + "03 Jan 1990, 35, 1\n" * 40_000 + "05 Jan 1991, 4\x005, 1\n")


def test_the_encoding_is_judged_by_the_whole_file():
    assert one(("流量観測所" * 60 + "\n" + FLOWS * 40).encode("utf-16-le")).flows[1990] == 3.5
    name = "Река Волга у города Старица, водомерный пост"
    text = "site,year,flow\n" + "a,1990,1.5\n" * 30_000 + f'"{name}",1990,2.5\n' * 3
    text += "a,1990,1.5\n" * 3000
    assert list(read(text.encode("cp1251"))) == ["a", name]


def test_a_long_first_value_is_not_a_site_number_if_a_late_one_is_as_long():
    values = [123456, *range(10, 900, 2), 234567]
    assert one("".join(f"{v}\n" for v in values), sample=True).flows.tolist() == values


@pytest.mark.parametrize(
    ("above", "separator"),
    [
        ("RUN 7 OUTPUT TABLE\n0.5 12\n", " "),
        ("MODEL RUN OUTPUT\n12\n", " "),
        ("0.5 2\n7\n", " "),
        ("0.5 12\na b c\n", " "),
        ("0.5,12\n", ","),
    ],
)
@pytest.mark.parametrize("column", [1, 3])
def test_short_lines_of_numbers_above_a_table_are_titles(above, separator, column):
    record = one(above + table(ROWS[0], ROWS[1:], separator), sample=True, column=column)
    assert record.flows.tolist() == ROWS[:, column - 1].tolist()
    assert any("as a title" in note for note in record.notes)


def test_a_single_column_may_start_with_its_length():
    assert one(table([12], ROWS[:, :1]), sample=True).flows.tolist() == ROWS[:, 0].tolist()
    assert len(one(table([6], [[2], [9], [4], [7], [1], [8]]), sample=True).flows) == 7


def test_a_short_first_row_under_a_header_is_still_in_doubt():
    with pytest.raises(InputError, match="line 2 is short"):
        read("a b c\n0.5 2\n" + table(ROWS[0], ROWS[1:], " "), sample=True, column=3)
