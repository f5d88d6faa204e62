import csv
import io
import unicodedata

import pytest


def separated(text, separator, **options):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, **options).writerows(csv.reader(io.StringIO(text)))
    return out.getvalue()


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: separated(text, "\t").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "old mac": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: separated(text, ";").replace(".", ","),
    "all quoted": lambda text: separated(text, ",", quoting=csv.QUOTE_ALL),
    "sep line": lambda text: "sep=|\n" + separated(text, "|"),
    "title rows": lambda text: f"Sites; 2026, draft\nExported by,SAP\n\n{text}",
    "empty rows": lambda text: text.replace("\n", "\n\n  \n,,,\n"),
    "upper case": lambda text: text.replace("id,tier", " ID , Tier").replace(",dc,", ", DC ,"),
    "common names": lambda text: text.replace("lat,lon", "Latitude,lng").replace("fixed_cost", "Fixed Cost (€)"),
    "extra column": lambda text: text.replace("\n", ",note\n"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "units and totals": lambda text: text.replace("existing\n", "existing\n,,,deg,deg,t,EUR,\n") + "Total,,,,,5500,,\n",
    "excel's text idiom": lambda text: text.replace("007", '="007"'),
    "german flags": lambda text: text.replace("true", "WAHR").replace("false", "FALSCH"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_each_form_gives_the_clean_content(network, form):
    assert network.write("sites.csv", SAVED_AS[form](network.clean["sites.csv"])).is_clean()


@pytest.mark.parametrize("name", ["SITES.CSV", " Sites .tsv", "sites.txt", "sites.csv.csv", "sites.xls"])
def test_file_names_match_in_any_case_and_content_decides_the_format(network, name):
    assert network.remove("sites.csv").write(name, network.clean["sites.csv"]).is_clean()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Besançon", "Logroño", "Århus", "Gießen"]),
        ("cp1254", ["AĞRI", "İzmir", "Muş", "Çankırı"]),
        ("cp1250", ["Łódź", "Poznań", "Wrocław", "Kraków"]),
        ("cp1250", ["Plzeň", "Třebíč", "Děčín", "Ústí"]),
        ("cp1251", ["Москва", "Казань", "Новосибирск", "Самара"]),
        ("cp932", ["東京センター", "大阪倉庫", "名古屋", "さいたま"]),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(network, page, names):
    text = network.clean["sites.csv"]
    for old, new in zip(["Köln", "Zürich", "Malmö", "Wien"], names, strict=True):
        text = text.replace(old, new)
    dataset = network.write("sites.csv", text.encode(page)).load()
    assert set(names) < set(dataset.tables["sites"]["name"])
    assert "`encoding`" in str(dataset.warnings[0])


def test_the_encoding_setting_decides_and_spares_unicode_files(network):
    network.set("encoding: cp850").write("sites.csv", network.clean["sites.csv"].encode("cp850"))
    assert network.write("demand.csv", network.clean["demand.csv"].encode("utf-16")).is_clean()
    assert network.warnings() == []


def test_a_stray_byte_in_utf8_is_refused_with_its_row(network):
    content = network.clean["sites.csv"].encode().replace("Malmö".encode(), "Malmö".encode("cp1252"))
    assert network.write("sites.csv", content).error().row == 4


def test_findings_count_rows_as_a_spreadsheet_does(network):
    network.write("demand.csv", 'Title\n\nsite,quantity,note\nNA,1,"two\nlines"\n\n01569,-3,\n1569,x,\n')
    found = [(f.file, f.row, f.column, f.value) for f in network.errors()]
    assert found == [
        ("demand.csv", 6, "quantity", "-3"),
        ("demand.csv", 7, "site", "1569"),
        ("demand.csv", 7, "quantity", "x"),
    ]
    assert "did you mean '01569'" in network.errors()[1].message


def test_an_unquoted_thousands_comma_is_refused(network):
    finding = network.edit("demand.csv", "1200", "1,200").error()
    assert (finding.row, finding.value) == (2, "NA,1,200")


def test_an_open_quote_is_refused_and_other_files_are_still_checked(network):
    network.edit("sites.csv", "Wien", '"Wien').edit("demand.csv", "1200", "-1")
    assert [(finding.file, finding.row) for finding in network.errors()] == [("demand.csv", 2), ("sites.csv", 6)]


def test_two_stray_quotes_do_not_swallow_rows(network):
    assert network.edit("sites.csv", "Zürich", '"Zürich').edit("sites.csv", "Malmö", 'Malmö"').error().row == 3


def test_data_above_the_header_is_not_lost_silently(network):
    [warning] = network.write("demand.csv", "01569,5\nsite,quantity\nNA,1\n").warnings()
    assert "01569, 5" in warning


def test_a_customer_called_total_is_kept(network):
    network.edit("sites.csv", "01569", "Total").edit("demand.csv", "01569", "Total")
    assert network.load().tables["demand"]["site"].tolist() == ["NA", "Total"]


@pytest.mark.parametrize("content", ["", "site,quantity\n", "site,quantity\n,\n"])
def test_a_table_with_no_data_is_one_finding(network, content):
    assert network.write("demand.csv", content).error().file == "demand.csv"
