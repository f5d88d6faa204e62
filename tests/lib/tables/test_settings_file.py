import pytest

import scnd_lib


@pytest.mark.parametrize(
    "content",
    [
        "tiers: [plant, dc, customer]\nrate: 0.5".encode("utf-8-sig"),
        "tiers: [plant, dc, customer]\r\nrate: '0.5'".encode("utf-16"),
        "# Grüße\nTiers: plant, dc, customer\nRate:\xa05e-1\nmax_open:\n".encode("cp1252"),
        b"tiers:\n\t- plant\n\t- dc\n\t- customer\nrate: .5",
    ],
)
def test_each_form_gives_the_clean_settings(network, content):
    assert network.write("network.yaml", content).is_clean()


@pytest.mark.parametrize("tiers", [("no", "1", "010"), ("on", "1.10", "2026-01-01")])
def test_tier_names_stay_text(network, tiers):
    for old, new in zip(("plant", "dc", "customer"), tiers, strict=True):
        network.edit("sites.csv", f",{old},", f",{new},")
    network.write("network.yaml", f"tiers: [{', '.join(tiers)}]\nrate: 1\nmax_open: {{{tiers[0]}: 1}}")
    settings = network.load().settings
    assert (settings.tiers, settings.max_open) == (tiers, {tiers[0]: 1})


def test_a_repeated_key_is_refused_with_its_line(network):
    finding = network.set("Rate: 2").error()
    assert (finding.file, finding.row, finding.value) == ("network.yaml", 3, "Rate")


def test_anchors_work(network):
    assert network.set("max_open: &n {dc: 1}\nmin_open: *n").load().settings.min_open == {"dc": 1}


BOMB = "a0: &a0 [x, x]\n" + "\n".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]" for n in range(1, 60))


@pytest.mark.parametrize(
    ("text", "words"),
    [(BOMB, "too many values"), ("a: &a [*a]", "holds itself"), ("a: " + "[" * 600, "too deeply"), ("a: [1", "YAML")],
    ids=["aliases", "loop", "depth", "syntax"],
)
def test_yaml_that_cannot_be_built_is_a_finding(network, text, words):
    assert words in network.set(text).error().message


def test_a_folder_without_settings_says_what_to_write(network):
    assert "tiers: [plant, dc, customer]" in network.remove("network.yaml").error().expected
    assert "netwrk.yaml" in network.write("netwrk.yaml", "").error().message


def test_settings_from_python_can_stand_in_for_the_file_and_choose_tables(network):
    network.remove("network.yaml").remove("demand.csv").write("orders.csv", network.clean["demand.csv"])
    settings = {"tiers": ["plant", "dc", "customer"], "rate": 0.5, "tables": {"demand": "orders.csv"}}
    assert scnd_lib.load(network.folder, settings).content_hash() == network.clean_hash


def test_tables_are_still_checked_when_a_setting_is_wrong(network):
    network.set("circuity: -1\ncolumns: {demand: {Menge: quantity}}").write("demand.csv", "site,Menge\nNA,-1\n")
    assert [(finding.file, finding.row) for finding in network.errors()] == [("demand.csv", 2), ("network.yaml", None)]
