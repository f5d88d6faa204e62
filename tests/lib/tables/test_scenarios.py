import pytest
from pydantic import ValidationError

import scnd_lib
from scnd_lib.findings import BadInput
from scnd_lib.tables.scenarios import Edit, Scenario, apply
from scnd_lib.validate import validate


def edited(folder, *edits):
    return validate(apply(scnd_lib.load(folder), Scenario(name="s", edits=list(edits))))


def test_edits_apply_in_order_to_the_filtered_rows_and_leave_the_base_alone(small):
    base = scnd_lib.load(small)
    edits = [
        {"table": "sites", "column": "capacity", "where": {"id": "D1"}, "set": 50},
        {"table": "Sites", "column": "Capacity", "where": {"tier": "DC", "id": ["D1", "D2"]}, "scale": 2},
    ]

    dataset = validate(apply(base, Scenario(name="s", edits=edits)))

    assert dataset.tables["sites"]["capacity"].dropna().tolist() == [100, 60]
    assert base.tables["sites"]["capacity"].dropna().tolist() == [20, 30]
    assert dataset.scenario == "s"


def test_null_blanks_a_cell_and_a_blank_column_can_be_set(small):
    sites = edited(
        small,
        {"table": "sites", "column": "capacity", "set": None},
        {"table": "sites", "column": "status", "where": {"id": "D1"}, "set": "Closed"},
        {"table": "sites", "column": "existing", "where": {"id": "D2"}, "set": True},
    ).tables["sites"]

    assert sites["capacity"].isna().all()
    assert sites["status"].dropna().tolist() == ["closed"]
    assert sites["id"][sites["existing"]].tolist() == ["D2"]


def test_a_setting_changes_for_one_tier_only(small):
    settings = edited(small, {"setting": "rate.dc", "scale": 3}, {"setting": "max_open.dc", "set": 1}).settings

    assert (settings.rate, settings.max_open) == ({"plant": 1, "dc": 3}, {"dc": 1})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"table": "demnd", "column": "quantity", "scale": 2}, "did you mean 'demand'"),
        ({"table": "sites", "column": "capcity", "scale": 2}, "did you mean 'capacity'"),
        ({"table": "sites", "column": "capacity", "where": {"id": "D9"}, "set": 1}, "no row of sites has id 'D9'"),
        ({"table": "sites", "column": "unit_cost", "scale": 2}, "no numbers to scale"),
        ({"table": "sites", "column": "capacity", "set": "lots"}, "'lots' does not fit capacity"),
        ({"table": "sites", "column": "capacity", "set": [1, 2]}, "use `sweep`"),
        ({"setting": "max_open.depot", "set": 1}, "unknown tier 'depot'"),
        ({"setting": "max_changes", "scale": 2}, "no number to scale"),
    ],
)
def test_an_edit_that_would_do_nothing_is_refused_by_name(small, edit, message):
    with pytest.raises(BadInput, match=f"scenario s, edit 1: .*{message}"):
        edited(small, edit)


def test_edited_data_are_validated_again(small):
    with pytest.raises(BadInput, match="column quantity: out of range"):
        edited(small, {"table": "demand", "column": "quantity", "set": -1})


def test_sweeps_give_every_combination_and_survive_being_stored():
    sweeps = [
        {"table": "demand", "column": "quantity", "scale": [0.8, 1]},
        {"setting": "max_open.dc", "set": [3, None]},
    ]
    scenario = Scenario(name="s", edits=[{"setting": "rate", "set": 2}], sweep=sweeps)

    variants = Scenario.model_validate(scenario.model_dump(mode="json")).expand()

    assert [variant.name for variant in variants] == ["s-x0.8-3", "s-x0.8-none", "s-x1-3", "s-x1-none"]
    assert list(map(str, variants[1].edits)) == ["rate = 2", "demand quantity × 0.8", "max_open.dc = blank"]


def test_an_edit_names_its_rows_in_words():
    edit = Edit(table="sites", column="status", where={"id": ["A", "B"], "tier": "dc"}, set="closed")

    assert str(edit) == "sites status = closed where id is A or B and tier is dc"


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"edits": [{"setting": "rate"}]}, "either `set` or `scale`"),
        ({"edits": [{"setting": "rate", "set": 1, "scale": 2}]}, "either `set` or `scale`"),
        ({"edits": [{"table": "sites", "set": 1}]}, "either `setting`, or `table` and `column`"),
        ({"sweep": {"setting": "rate", "scale": [-1]}}, "greater than or equal to 0"),
        ({"sweep": [{"setting": "rate", "set": list(range(100))}] * 3}, "1,000,000 scenarios"),
    ],
)
def test_a_malformed_scenario_is_refused(scenario, message):
    with pytest.raises(ValidationError, match=message):
        Scenario(name="s", **scenario)
