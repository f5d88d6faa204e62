import pandas as pd
import pytest

import scnd_lib
from scnd_lib.models.routing import MODEL

# One depot at the origin and two customers; the last token is the rounding flag.
PRODHON = "2 1  0 0  1 1  3 0  10  50  4 5  700  100  "


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (("lanes.unit_cost", 3, {"origin": "TC1"}), "column unit_cost: a leg of a route is not priced by the unit"),
        (("lanes.trip_cost", 3, {"origin": "DC1"}), "column trip_cost: a supply lane is not priced by the trip"),
        (("lanes.trip_cost", None, {"origin": "TC1"}), "row 14, column trip_cost: no cost"),
        (("lanes.origin", "DC1", {"origin": "TC1"}), "nothing can move on this lane"),
        (("levels.site", "DC1", {"site": "RBC1"}), "this tier has no levels"),
        (("levels.name", "big"), "two levels of this name"),
        (("demand.quantity", 0, {"site": "TC1"}), "a deviation without demand"),
        (("max_distance.rtc", 5), "max_distance cannot be applied"),
        (("rate.rtc", 5), "rate does not price routes"),
        (("service_level", 1), "service_level"),
    ],
)
def test_bad_input_is_named(edited, change, finding):
    with pytest.raises(scnd_lib.BadInput, match=finding):
        edited(change)


def test_legs_that_are_not_listed_need_coordinates(baseline):
    tables = baseline.filled_tables()
    with pytest.raises(scnd_lib.BadInput, match="row 8, column lat: no coordinates"):
        scnd_lib.load({**tables, "lanes": tables["lanes"][:-1]}, baseline.settings.to_dict())


def test_a_leg_is_the_same_both_ways_unless_both_are_listed(baseline):
    tables = baseline.filled_tables()
    back = pd.DataFrame({"origin": ["TC2"], "destination": ["TC1"], "trip_cost": [1]})
    dataset = scnd_lib.load({**tables, "lanes": pd.concat([tables["lanes"], back])}, baseline.settings.to_dict())
    assert MODEL.build(baseline).legs.cost[[0, 1], [1, 0]].tolist() == [1500, 1500]
    assert MODEL.build(dataset).legs.cost[[0, 1], [1, 0]].tolist() == [1500, 250]
    assert scnd_lib.solve(dataset, iterations=20).tables["routes"]["origin"].tolist() == ["RTC1", "TC2", "TC1"]


def test_a_hospital_larger_than_a_vehicle_is_named(edited):
    result = scnd_lib.solve(edited(("vehicle_capacity", 2.2), ("vehicles", 5)))
    assert result.status == "infeasible"
    assert result.message == "TC2 is larger than a vehicle, which delivers 550 of the 600 needed: 50 short"


def test_capacity_that_suffices_only_if_split_is_proven_infeasible(edited):
    sizes = [("levels.capacity", 700, {"site": "RBC1"}), ("levels.capacity", 540, {"site": "RBC2"})]
    result = scnd_lib.solve(edited(*sizes), iterations=20)
    assert result.status == "infeasible"
    assert "each rtc site has one rbc site" in result.message


@pytest.mark.parametrize(("flag", "routing"), [(0, 142 + 224 + 300), (1, 2**0.5 + 5**0.5 + 3)])
def test_a_prodhon_file_is_priced_by_its_flag(tmp_path, flag, routing):
    (tmp_path / "small.dat").write_text(f"{PRODHON}{flag}")
    assert scnd_lib.solve(f"prodhon:{tmp_path}/small.dat", iterations=5).cost == pytest.approx(800 + routing)


@pytest.mark.parametrize(("ending", "finding"), [("", "the file ends before"), ("2", "flag"), ("0 0", "left over")])
def test_a_broken_prodhon_file_is_refused(tmp_path, ending, finding):
    (tmp_path / "broken.dat").write_text(PRODHON + ending)
    with pytest.raises(scnd_lib.BadInput, match=finding):
        scnd_lib.load(f"prodhon:{tmp_path}/broken.dat")


def test_a_generated_instance_has_its_published_size_and_depends_on_the_seed():
    dataset = scnd_lib.load("blood:ig21")
    assert dataset.tables["sites"]["tier"].value_counts()[list(dataset.settings.tiers)].tolist() == [20, 10, 15, 100]
    assert (dataset.settings.vehicles, len(dataset.tables["levels"])) == (20, 4 * 25)
    assert MODEL.shortfalls(MODEL.build(dataset)) == []
    assert dataset.content_hash() == scnd_lib.load("blood:ig21").content_hash()
    assert dataset.content_hash() != scnd_lib.load("blood:ig21,seed=1").content_hash()
