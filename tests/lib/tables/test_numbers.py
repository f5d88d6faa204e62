import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scnd_lib.tables.cells import parse_cells
from scnd_lib.tables.schema import Column

NUMBER = Column("cost", "number", "")


def parsed(*cells, column=NUMBER):
    return parse_cells(pd.Series(cells, dtype="str"), column)


@pytest.mark.parametrize(
    "text",
    [
        "1234.5",
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\u202f234,50 €",
        "$1,234.50",
        "CHF 1'234.5",
        "+1.2345E3",
        "1234,5 zł",
    ],
)
def test_one_number_in_many_spellings(text):
    assert parsed(text)[0].tolist() == [1234.5]


@pytest.mark.parametrize(
    "text", ["nan", "inf", "-Infinity", "1e999", "#N/A", "n/a", "12 kg", "1,2,3", "12,34.5", "1 2", "$", "0x10", "5%"]
)
@pytest.mark.parametrize("neighbour", ["1", "€1"])
def test_what_is_no_finite_number_is_unreadable(text, neighbour):
    assert parsed(neighbour, text)[1].tolist() == [text]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_digit_survives(value):
    assert parsed(repr(value))[0][0] == value
    assert parsed(repr(value).replace(".", ","), "0,5")[0][0] == value


def test_the_range_of_a_column_can_decide():
    assert parsed("48,137", column=Column("lat", "number", "", maximum=90))[0][0] == 48.137
    assert parsed("97,5 %", column=Column("share", "number", "", maximum=1))[0][0] == 0.975


@pytest.mark.parametrize(
    ("text", "setting", "quantity"),
    [
        ('site,quantity\nNA,"1,234"\n01569,2.5', "", 1234),
        ("site;quantity\nNA;1,234\n01569;2,5", "", 1.234),
        ("site;quantity\nNA;1.234\n01569;2,5", "", 1234),
        ("site,quantity\nNA,1.234\n01569,2", "", 1.234),
        ('site,quantity\nNA,"$1,234"\n01569,2', "", 1234),
        ('site,quantity\nNA,"1,234"\n01569,2', "decimal: point", 1234),
        ('site,quantity\nNA,"1,234"\n01569,2', "decimal: ','", 1.234),
        ("site;quantity\nNA;1.234\n01569;2", "decimal: comma", 1234),
        ("site,quantity\nNA,1.234\n01569,2.5", "decimal: comma", 1.234),
    ],
)
def test_other_cells_or_the_setting_decide_the_mark(network, text, setting, quantity):
    assert network.set(setting).write("demand.csv", text).load().tables["demand"]["quantity"].iloc[0] == quantity


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ('site,quantity\nNA,"1,234"\n01569,2', ""),
        ("site;quantity\nNA;1.234\n01569;2", ""),
        ("site;quantity\nNA;1,234\n01569;1,23", "decimal: point"),
    ],
)
def test_an_ambiguous_number_names_the_setting(network, text, setting):
    finding = network.set(setting).write("demand.csv", text).error()
    assert (finding.row, finding.column) == (2, "quantity")
    assert "ambiguous" in finding.message and "`decimal" in finding.expected


def test_two_currencies_get_a_warning(network):
    assert "$, €" in network.write("demand.csv", "site,quantity\nNA,$5\n01569,6 €").warnings()[0]


def test_parquet_tells_a_blank_from_nan_and_infinity(network):
    lanes = {
        "origin": ["P", "P", "007"],
        "destination": ["007", "7", "NA"],
        "capacity": [None, float("nan"), float("inf")],
    }
    pq.write_table(pa.table(lanes), network.folder / "lanes.parquet")
    assert [(finding.row, finding.value) for finding in network.errors()] == [(3, "NaN"), (4, "inf")]
