import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import scnd_lib
from scnd_lib.analysis.study import Variant
from scnd_lib.baseline import with_sites
from scnd_lib.registry import models
from scnd_lib.report import render
from scnd_lib.report.blocks import Figure
from scnd_lib.report.downloads import study_files
from scnd_lib.report.map import maps
from scnd_lib.report.network import study_sections
from scnd_lib.report.projection import Projection
from scnd_lib.report.recommendation import headline
from scnd_lib.validate import validate


def marked(folder, *existing, **settings):
    dataset = scnd_lib.load(folder, settings)
    return with_sites(dataset, existing=dataset.tables["sites"]["id"].isin(existing))


def text_of(study):
    return render.markdown("title", "", study_sections(study))


def drawings(study):
    return [ElementTree.fromstring(block.svg) for block in maps(study) if isinstance(block, Figure)]


def test_the_saving_comes_first_and_is_broken_down(study_of, small):
    text = text_of(study_of(marked(small, "D2")))

    assert text.split("## Recommendation\n\n")[1].startswith("Open 1 site to save 80.00 (19.5%) against today.")
    for line in (
        "- Open 1 dc site: D1.",
        "- 1 of 2 customers moves to another site.",
        "| Fixed | 70 | 110 | -40 |",
        "| Transport | 340 | 220 | 120 |",
        "| D1 | dc | open | – | 20 | 100% |",
        "| A | D2 | D1 | 20 | 180 |",
        "| Total |  |  | 30 | 330 |",
        "| Longest | 10.00 | 5.00 |",
        "proven to be the best",
    ):
        assert line in text


def test_the_headline_is_honest_when_there_is_nothing_to_gain(study_of, small):
    best_today = study_of(marked(small, "D1", "D2"))
    limited = study_of(marked(small, "D1", "D2", max_open={"dc": 1}))

    assert headline(best_today) == "Keep today's network: no cheaper one was found."
    assert headline(limited).startswith(
        "Close 1 site. That costs 80.00 (24.2%) more than today's network, which breaks"
    )
    assert "- 2 dc sites are open, more than max_open 1" in text_of(limited)
    assert headline(replace(best_today, proposed=limited.proposed)).startswith("Keep today's network. The best plan")


def test_a_today_that_cannot_meet_demand_is_said_and_the_report_goes_on(study_of, small):
    text = text_of(study_of(marked(small, "D1")))

    assert "Today's network cannot meet demand" in text
    assert "- Open 1 dc site: D2." in text
    assert "| Total | 330 |" in text


def test_each_cause_of_infeasibility_is_an_item_and_scenarios_with_a_plan_are_named(study_of, small):
    feasible = study_of(marked(small))
    study = study_of(marked(small, max_distance={"dc": 1}))
    proposed = replace(study.proposed, message="first cause\nsecond cause")
    variants = [
        Variant(proposed, "base", "", frozenset()),
        Variant(replace(feasible.proposed, scenario="further"), "further", "", frozenset({"D1", "D2"})),
    ]

    text = text_of(replace(study, proposed=proposed, variants=variants))

    assert "No network can meet all the requirements" in text
    assert "- first cause\n- second cause" in text
    assert "These scenarios do have a plan: further." in text
    assert study_files(study) == {}


def test_an_open_gap_is_put_in_money_and_no_bound_is_admitted(study_of, small):
    study = study_of(marked(small))

    def with_bound(bound):
        return text_of(replace(study, proposed=replace(study.proposed, status="feasible", lower_bound=bound)))

    assert "saves at most a further 30.00, a proven gap of 10.00%" in with_bound(300)
    assert "proves nothing" in with_bound(None)


def test_without_coordinates_the_report_says_that_there_is_no_map(study_of):
    tables = {
        "sites": pd.DataFrame({"id": ["D", "C"], "tier": ["dc", "customer"]}),
        "demand": pd.DataFrame({"site": ["C"], "quantity": [1]}),
        "lanes": pd.DataFrame({"origin": ["D"], "destination": ["C"], "unit_cost": [2]}),
    }
    study = study_of(scnd_lib.load(tables, {"tiers": ["dc", "customer"]}))

    assert "There is no map" in text_of(study)
    assert list(study_files(study)) == ["plan.xlsx"]


def test_lines_cross_the_date_line_the_short_way(pacific):
    today, proposed = drawings(pacific)

    for drawing in (today, proposed):
        lines = drawing.findall(".//line")
        assert len(lines) == 2
        assert all(0 < float(line.get("x1")) < float(line.get("x2")) < 545 for line in lines)
    assert len(proposed.findall(".//g[@class='land']/path")) > 5


def test_a_view_deep_inland_is_all_land():
    view = Projection.fitting(np.array([[31.0, 38.0], [36.0, 39.8]]), True, 500, (250, 250))

    areas = [abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in (ring.T for ring in view.land())]

    assert sum(areas) == 504 * 254


def test_a_change_of_size_is_part_of_the_advice(study_of, small):
    (small / "levels.csv").write_text("site,name,capacity,fixed_cost\nD2,half,10,0\nD2,full,30,1\n")

    assert "- Resize D2 from full to half." in text_of(study_of(marked(small, "D2")))


def test_routes_are_drawn_in_place_of_deliveries(study_of, small):
    study = study_of(marked(small))
    legs = pd.DataFrame({"route": "r1", "origin": ["D1", "A", "B"], "destination": ["A", "B", "D1"], "quantity": 1.0})
    routed = replace(study, proposed=replace(study.proposed, tables={**study.proposed.tables, "routes": legs}))

    titles = {title.text for title in drawings(routed)[0].findall(".//line/title")}

    assert titles == {"P → D1: 20", "P → D2: 10", "D1 → A: on route r1", "A → B: on route r1", "B → D1: on route r1"}


def test_geojson_is_longitude_first_and_cut_at_the_date_line(pacific):
    features = json.loads(study_files(pacific)["plan.geojson"])["features"]

    sites = {item["properties"]["id"]: item for item in features if item["properties"]["kind"] == "site"}
    assert sites["007"]["geometry"]["coordinates"] == [-171.8, -13.8]
    assert {site: item["properties"]["change"] for site, item in sites.items() if item["properties"]["change"]} == {
        "=1+1": "close",
        "NA": "open",
    }
    flow = next(item for item in features if item["properties"].get("destination") == "007")
    (start, west), (east, end) = flow["geometry"]["coordinates"]
    assert (start, end, west[0], east[0]) == ([178.4, -18.1], [-171.8, -13.8], 180, -180)
    assert west[1] == east[1] == pytest.approx(-18.1 + 4.3 * 1.6 / 9.8)


def test_the_workbook_keeps_ids_as_text_and_can_be_evaluated(pacific, tmp_path):
    content = study_files(pacific)["plan.xlsx"]

    workbook = openpyxl.load_workbook(io.BytesIO(content))
    assert workbook.sheetnames == ["summary", "costs", "sites", "flows", "customers"]
    assert [(cell.value, cell.data_type) for cell in workbook["sites"]["A"][1:]] == [
        (site, "s") for site in ("=1+1", "NA", "007", "7")
    ]
    (tmp_path / "plan.xlsx").write_bytes(content)
    assert scnd_lib.evaluate(pacific.dataset, tmp_path / "plan.xlsx").cost == pytest.approx(pacific.proposed.cost)


def test_users_text_stays_text_in_markdown(pacific):
    text = text_of(pacific)

    assert "<" not in text
    assert r"| a\|b \*c\* |" in text


@pytest.mark.parametrize("model", models().values(), ids=models())
@pytest.mark.parametrize("seed", range(4))
def test_every_models_plan_is_reported_with_costs_to_serve_that_sum_to_its_cost(study_of, model, seed):
    study = study_of(validate(model.tiny(seed)))

    text = text_of(study)

    if study.proposed.cost is None:
        assert "No network can meet" in text
        return
    assert study.customers["cost_to_serve"].sum() == pytest.approx(study.proposed.cost)
    assert " nan " not in text
    sheets = openpyxl.load_workbook(io.BytesIO(study_files(study)["plan.xlsx"])).sheetnames
    assert set(sheets) >= set(study.proposed.tables)
