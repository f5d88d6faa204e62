import pytest

import scnd_lib
from scnd_lib import inputs


def test_all_names_450_instances():
    specs = inputs.expand("forward:all")
    assert (len(set(specs)), specs[0], specs[-1]) == (450, "forward:2ech-1", "forward:4ech-150")


def test_sizes_and_ranges_follow_the_paper():
    dataset = scnd_lib.load("forward:4ech-20")
    by_tier = dataset.tables["sites"].groupby("tier", sort=False)
    assert by_tier.size().to_dict() == {"supplier": 42, "plant": 21, "dc": 21, "retailer": 21, "customer": 42}
    assert by_tier.get_group("supplier")["capacity"].between(950, 1000).all()
    assert by_tier.get_group("dc")["capacity"].between(2500, 3000).all()
    assert by_tier.get_group("dc")["fixed_cost"].between(2750, 3250).all()
    assert dataset.tables["demand"]["quantity"].between(800, 850).all()
    assert dataset.family == "4ech-F2"


def test_a_spec_and_seed_always_give_the_same_instance():
    assert scnd_lib.solve("forward:2ech-5", "textbook", gap=0).cost == pytest.approx(102_479.88, abs=0.01)
    assert scnd_lib.load("forward:2ech-5,seed=1").content_hash() != scnd_lib.load("forward:2ech-5").content_hash()


@pytest.mark.parametrize("spec", ["forward:5ech-1", "forward:2ech-0", "forward:2ech-9..3", "forward:2ech-1,seed=x"])
def test_an_unknown_instance_is_refused_with_what_is_expected(spec):
    with pytest.raises(scnd_lib.BadInput, match="expected"):
        scnd_lib.load(spec)


def test_orlib_costs_are_for_a_customers_whole_demand(tmp_path):
    (tmp_path / "two.txt").write_text("2 2\ncapacity 5 capacity 7\n4 8 40\n6 60 12\n")
    assert scnd_lib.solve(f"orlib:{tmp_path}/two.txt,capacity=10").cost == pytest.approx(5 + 7 + 8 + 12)
    with pytest.raises(scnd_lib.BadInput, match="leaves capacities open"):
        scnd_lib.load(f"orlib:{tmp_path}/two.txt")


def test_tscflp_opens_both_tiers(tmp_path):
    (tmp_path / "one.txt").write_text("2 1 1  3  5 100 5 50  1 2  5 10  4")
    assert scnd_lib.solve(f"tscflp:{tmp_path}/one.txt").cost == pytest.approx(50 + 10 + 3 * (2 + 4))


@pytest.mark.parametrize(("text", "message"), [("1 1\n5 1\n2", "ends before"), ("1 1\n5 x\n2 3", "row 2.*'x'")])
def test_a_broken_benchmark_file_names_the_place(tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(scnd_lib.BadInput, match=message):
        scnd_lib.load(f"orlib:{tmp_path}/bad.txt")


def test_auto_finds_a_published_optimum(data):
    result = scnd_lib.solve(f"orlib:{data}/orlib/cap124.txt", iterations=1000)
    assert (result.status, result.cost) == ("optimal", pytest.approx(946_051.325, rel=1e-4))
