"""The calls that need no server, as a user types them."""

import json


def test_solve_writes_a_plan_that_evaluate_accepts_until_it_is_edited(scnd, small, tmp_path):
    solved = scnd("solve", small, "--out", "plan", "--json")
    assert solved.returncode == 0, solved.stderr
    assert json.loads(solved.stdout) == json.loads((tmp_path / "plan" / "result.json").read_text())
    assert json.loads(scnd("evaluate", small, "plan", "--json").stdout)["cost"] == 330

    (tmp_path / "plan" / "flows.csv").write_text("origin,destination,quantity\nP,D1,20\nD1,A,20\n")
    checked = scnd("evaluate", small, "plan")
    assert checked.returncode == 3
    assert "B receives 0 but demands 10" in checked.stdout


def test_a_plan_never_replaces_an_inputs_tables(scnd, small):
    before = (small / "sites.csv").read_text()
    assert scnd("solve", small, "--out", small).returncode == 2
    assert (small / "sites.csv").read_text() == before


def test_bad_input_gets_every_finding_and_code_2(scnd, small):
    (small / "demand.csv").write_text("site,quantity\nA,-1\nZ,10\n")
    for call in ("solve", "validate"):
        refused = scnd(call, small, "--json")
        assert refused.returncode == 2
        findings = json.loads(refused.stdout)["findings"]
        assert [(f["file"], f["row"], f["value"]) for f in findings] == [
            ("demand.csv", 2, "-1"),
            ("demand.csv", 3, "Z"),
        ]


def test_infeasible_gives_code_3_and_the_cause(scnd, small):
    (small / "demand.csv").write_text("site,quantity\nA,20\nB,40\n")
    answer = scnd("solve", small)
    assert answer.returncode == 3
    assert "dc" in answer.stdout
    assert "10" in answer.stdout
