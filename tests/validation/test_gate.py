import pandas as pd

from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.rules import breaches
from scnd_lib.validate import all_findings, draft
from scnd_validation.data_docs import data_docs
from scnd_validation.gate import Gate

SETTINGS = {"tiers": ["dc", "customer"], "rate": 1}
SITES = {"id": ["D", "A", "B"], "tier": ["dc", "customer", "customer"], "lat": [50, 51, 52], "lon": [8, 9, 10]}
DEMAND = {"site": ["A", "B"], "quantity": [1, 2]}


def test_a_batch_gives_each_input_its_own_findings_and_the_same_as_pandas():
    broken_sites = pd.DataFrame(SITES).assign(
        id=["D", "A", "A"], lat=[50, 95, 52], capacity=["inf", "", ""], status=["<script>", "", ""]
    )
    broken_demand = {"site": ["A", "Z", None, "A"], "quantity": ["-1", "2", "3", "NaN"]}
    inputs = [
        {"sites": SITES, "demand": DEMAND},
        {"sites": broken_sites, "demand": broken_demand},
        {"sites": pd.DataFrame(SITES).drop(columns="tier")},
        {"sites": SITES, "demand": DEMAND},
    ]
    drafts = [draft(RawInput.of("input", SETTINGS, tables)) for tables in inputs]
    gate = Gate()

    found = gate.check(drafts)

    assert found == [all_findings(drafted, breaches(drafted)) for drafted in drafts]
    errors = [{(f.file, f.row, f.column, f.value) for f in findings if f.severity == "error"} for findings in found]
    assert errors[0] == errors[3] == set()
    assert errors[1] == {
        ("sites", 2, "capacity", "inf"),
        ("sites", 2, "status", "<script>"),
        ("sites", 3, "lat", "95"),
        ("sites", 4, "id", "A"),
        ("demand", 2, "quantity", "-1"),
        ("demand", 3, "site", "Z"),
        ("demand", 4, "site", ""),
        ("demand", 5, "quantity", "NaN"),
    }
    assert errors[2] == {("sites", None, "tier", None), ("demand", None, "", None)}
    pages = data_docs(gate)
    assert len(pages) == 5
    assert not any(tag in page for page in pages.values() for tag in (b"<script", b"<link", b"<img"))
