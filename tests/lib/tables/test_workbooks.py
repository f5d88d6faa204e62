import csv
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from scnd_lib.tables import limits

HERE = Path(__file__).parent
SETTINGS = [["Our network"], ["Setting", "Value", "Note"], ["Tiers", "plant", "dc", "customer"], ["rate", 0.5, "a km"]]


def typed(cell):
    try:
        return cell if cell.startswith("0") else float(cell)
    except ValueError:
        return cell or None


def sheets(network):
    tables = {name: list(csv.reader(io.StringIO(network.clean[f"{name}.csv"]))) for name in ("sites", "demand")}
    return {"Settings": SETTINGS} | {f"{n.title()} ": [list(map(typed, row)) for row in t] for n, t in tables.items()}


def xlsx(rows_by_sheet, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in rows_by_sheet.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def ods(rows_by_sheet, last_rows=""):
    def cell(value):
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value is None:
            return "<table:table-cell/>"
        kind = ' office:string-value="" calcext:value-type="error"' if value.startswith("#") else ""
        return f'<table:table-cell office:value-type="string"{kind}><text:p>{value}</text:p></table:table-cell>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + f"{last_rows}</table:table>"
        for name, rows in rows_by_sheet.items()
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        archive.writestr("content.xml", f"<office:document-content>{body}</office:document-content>")
    return content.getvalue()


def test_each_kind_of_workbook_gives_the_clean_content(network):
    assert network.write("n.XLSX", xlsx({"Notes": [["hello"]], **sheets(network)})).is_clean("n.XLSX")
    assert network.write("n.ods", ods(sheets(network))).is_clean("n.ods")
    assert network.write("n.xls", (HERE / "network.xls").read_bytes()).is_clean("n.xls")


def test_a_table_may_be_a_workbook_in_a_folder(network):
    rows = [[], [None, "Demand 2026"], *([None, *row] for row in sheets(network)["Demand "])]
    assert network.remove("demand.csv").write("demand.xlsx", xlsx({"Notes": [["a", "b"]], "Data": rows})).is_clean()
    network.write("demand.xlsx", xlsx({"2025": rows[:-1], "2026": rows}))
    assert "which sheet" in network.error().message
    assert network.set("tables: {demand: {sheet: 2026}}").is_clean()


def test_settings_on_a_sheet_may_be_nested(network):
    rows = [
        ["tiers", "[plant, dc, customer]"],
        ["rate", 1],
        ["max_open.DC", 1],
        ["max distance", "dc: 900, plant: 800"],
    ]
    settings = network.write("n.xlsx", xlsx(sheets(network) | {"Settings": rows})).load("n.xlsx").settings
    assert (settings.max_open, settings.max_distance) == ({"dc": 1}, {"dc": 900, "plant": 800})
    assert network.write("n.xlsx", xlsx(sheets(network) | {"Settings": [*rows, ["Rate", 2]]})).error("n.xlsx").row == 5


def test_an_error_cell_is_no_blank(network):
    tables = sheets(network)
    tables["Sites "][2][5] = "#N/A"
    for name, content in (
        ("n.xlsx", xlsx(tables)),
        ("n.ods", ods(tables)),
        ("n.xls", (HERE / "error_cell.xls").read_bytes()),
    ):
        finding = network.write(name, content).error(name)
        assert (finding.file.strip(), finding.row, finding.column) == (f"{name}, sheet Sites", 3, "capacity")
        assert finding.value == "#N/A"


def test_a_formula_without_a_value_is_no_blank(network):
    tables = sheets(network)
    tables["Sites "][2][5] = "=1000+1500"
    assert "never calculated" in network.write("n.xlsx", xlsx(tables)).error("n.xlsx").value


def test_zeros_that_a_format_shows_and_merged_cells_are_read(network):
    def change(book):
        book["Sites "]["A6"] = 1569
        book["Sites "]["A6"].number_format = "00000"
        book["Sites "].merge_cells("B3:B4")

    assert network.write("n.xlsx", xlsx(sheets(network), change)).is_clean("n.xlsx")


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:900], lambda content: b"id,tier"])
def test_a_damaged_workbook_is_a_finding(network, damage):
    assert network.write("n.xlsx", damage(xlsx(sheets(network)))).error("n.xlsx").file == "n.xlsx"


def test_one_far_cell_does_not_exhaust_memory(network):
    content = xlsx(sheets(network), lambda book: book["Sites "].cell(10_000, 16_000, "x"))
    assert "too many cells" in network.write("n.xlsx", content).error("n.xlsx").message
    cell = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    content = ods(sheets(network), f'<table:table-row table:number-rows-repeated="9000">{cell}</table:table-row>')
    assert "too many cells" in network.write("n.ods", content).error("n.ods").message


def test_the_unzipped_size_is_limited(network, monkeypatch):
    content = xlsx(sheets(network))
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", len(content))
    assert "unzipped" in network.write("n.xlsx", content).error("n.xlsx").message
