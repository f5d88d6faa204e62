import io

import openpyxl
import pandas as pd

from scnd_lib.tables import write
from scnd_lib.tables.write import csv_bytes, workbook_bytes


def test_csv_guards_formulas_and_leaves_the_rest_plain():
    table = pd.DataFrame({"id": ["=A1", "+x", "@a", "-5", "007", "'=b", None], "cost": [-1.5, 2, 3, 4, 5, 6, None]})
    assert csv_bytes(table) == b"id,cost\n'=A1,-1.5\n'+x,2\n'@a,3\n-5,4\n007,5\n''=b,6\n,\n"


def test_text_in_a_workbook_is_never_a_formula_or_a_link():
    texts = ["=1+1", "{=A1}", "http://example.org", "007", "<r><t>x</t></r>"]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"t": pd.DataFrame({"=id": texts})})))["t"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"]] == [
        (text, "s", None) for text in ["=id", *texts]
    ]


def test_a_workbook_keeps_every_digit_and_leaves_blanks_empty():
    table = pd.DataFrame({"x": [0.1 + 0.2, None, float("inf")], "open": [True, False, True]})
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"t": table})))["t"]
    assert list(sheet.values)[1:] == [(0.1 + 0.2, True), (None, False), ("inf", True)]


def test_sheet_names_are_made_valid_and_long_tables_go_on(monkeypatch):
    monkeypatch.setattr(write, "MAX_SHEET_ROWS", 2)
    tables = {name: pd.DataFrame({"x": [1]}) for name in ("a/b", "A:B", "", "x" * 40)}
    workbook = openpyxl.load_workbook(io.BytesIO(workbook_bytes({**tables, "long": pd.DataFrame({"x": [1, 2, 3]})})))
    assert workbook.sheetnames == ["a_b", "A_B (2)", "table", "x" * 31, "long", "long (2)"]
    assert list(workbook["long (2)"].values) == [("x",), (3,)]
