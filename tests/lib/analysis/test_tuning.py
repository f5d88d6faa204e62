import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from scnd_lib import BadInput
from scnd_lib.analysis.response_surface import Surface, face_centred_design, term_names
from scnd_lib.analysis.tuning import Factor, Proposal, Space, Tuning
from scnd_lib.registry import MethodChoice, get_model, models
from scnd_lib.report import render
from scnd_lib.report import tuning as report

# Najafi, Ghodratnama and Pasandideh (2017), IJSOM 4(3). Table 4: population, generations, crossover, mutation, cost.
TABLE_4 = np.fromstring(
    """
    10 15 .8 .01 741571    10 5 .6 .1 729150      50 10 .7 .055 724177   30 10 .7 .055 730092   30 10 .7 .055 725932
    30 15 .7 .055 736817   30 10 .6 .055 719168   50 5 .8 .01 719685     50 15 .6 .1 714431     30 5 .7 .055 737146
    10 15 .6 .01 737620    10 15 .8 .1 736120     10 10 .7 .055 728026   30 10 .7 .055 725094   50 5 .6 .01 719957
    30 10 .8 .055 727127   50 5 .8 .1 744086      30 10 .7 .055 721584   30 10 .7 .055 733371   30 10 .7 .1 725031
    10 5 .6 .01 745728     50 15 .6 .01 712495    50 15 .8 .1 720066     10 5 .8 .01 733738     50 15 .8 .01 729551
    50 5 .6 .1 725417      10 15 .6 .1 733302     30 10 .7 .055 728543   30 10 .7 .01 740144    10 5 .8 .1 742045
    """,
    sep=" ",
).reshape(30, 5)
# Table 5: coefficient, standard error and p-value.
TABLE_5 = {
    "nPop": (-6524.19, 1438.16, 0.0004),
    "N": (-1943.33, 1438.16, 0.1966),
    "Pc": (3151.17, 1438.16, 0.0446),
    "Pm": (-602.20, 1438.16, 0.6813),
    "nPop × N": (-1909.55, 1525.40, 0.2298),
    "nPop × Pc": (2088.34, 1525.40, 0.1911),
    "nPop × Pm": (2521.94, 1525.40, 0.1190),
    "N × Pc": (634.84, 1525.40, 0.6832),
    "N × Pm": (-2431.72, 1525.40, 0.1318),
    "Pc × Pm": (1954.59, 1525.40, 0.2195),
    "nPop × nPop": (-3074.92, 3790.68, 0.4299),
    "N × N": (7805.23, 3790.68, 0.0573),
    "Pc × Pc": (-6028.67, 3790.68, 0.1326),
    "Pm × Pm": (3411.03, 3790.68, 0.3824),
}


def space(method="ga"):
    return Space.of(get_model("production"), MethodChoice.parse(method))


def tune(cost, method="ga"):
    """With `cost(parameters, noise)` in place of solves, on a small and a large instance."""

    def solves(trials):
        rows = [
            (f"size-{size}", "base", label, seed, size * cost(parameters, np.random.default_rng(seed).normal()), 1.0)
            for size in (1, 1000)
            for label, parameters, seed in trials
        ]
        return pd.DataFrame(rows, columns=["instance", "scenario", "method", "seed", "cost", "seconds"])

    design = space(method).design(0, 1)
    proposal = Proposal.of(space(method), design, solves(design))
    trials = proposal.confirmation(10)
    assert not {trial.seed for trial in trials} & {trial.seed for trial in design}
    return Tuning.of(proposal, trials, solves(trials))


def bowl(parameters, noise):
    return 100 + 0.02 * (parameters["population"] - 24) ** 2 - parameters["generations"] + 0.01 * noise


def test_the_design_is_the_papers():
    ours = sorted(tuple(trial.parameters.values()) for trial in space().design(0, 1))
    assert ours == sorted(map(tuple, TABLE_4[:, :4].tolist()))


def test_the_fit_to_table_4_is_table_5():
    settings = [dict(zip(space().defaults, row, strict=True)) for row in TABLE_4[:, :4]]
    surface = Surface.fit(space().points(settings), TABLE_4[:, 4])
    assert term_names(["nPop", "N", "Pc", "Pm"]) == ["constant", *TABLE_5]
    coefficients, errors, p_values = np.array(list(TABLE_5.values())).T
    # Table 4 rounds its costs to whole numbers.
    assert surface.coefficients[1:] == pytest.approx(coefficients, abs=0.5)
    assert surface.standard_errors == pytest.approx([1895.34, *errors], abs=0.5)
    assert surface.p_values[1:] == pytest.approx(p_values, abs=2e-4)
    assert (round(surface.coefficients[0], -2), round(surface.model_p, 4)) == (728_300, 0.0161)


@pytest.mark.parametrize("num_factors", range(1, 8))
def test_every_design_recovers_a_quadratic_and_its_lowest_point(num_factors):
    points = face_centred_design(num_factors)
    truth = np.random.default_rng(num_factors).normal(size=len(term_names("x" * num_factors)))
    surface = Surface.fit(points, Surface(num_factors, truth, truth, truth, 0, 0).predict(points))
    assert surface.coefficients == pytest.approx(truth)
    grid = np.array(list(product(np.linspace(-1, 1, int(20_000 ** (1 / num_factors))), repeat=num_factors)))
    lowest = surface.lowest_point()
    assert np.abs(lowest).max() <= 1
    assert surface.predict(lowest[None])[0] <= surface.predict(grid).min() + 1e-9


def test_a_real_gain_is_found_and_confirmed():
    tuning = tune(bowl)
    assert tuning.is_confirmed
    assert (tuning.parameters["population"], tuning.parameters["generations"]) == (24, 15)
    assert MethodChoice.parse(tuning.method_text).resolve(get_model("production"))[1].model_dump() == tuning.parameters


def test_a_fixed_parameter_stays_fixed():
    tuning = tune(bowl, "ga,generations=3")
    assert {trial.parameters["generations"] for trial in tuning.proposal.design} == {3}
    assert (tuning.parameters["population"], tuning.parameters["generations"]) == (24, 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", [lambda _, noise: 100 + noise, lambda _, noise: 100, lambda _, noise: 0])
def test_without_a_gain_the_defaults_are_published(cost):
    tuning = tune(cost)
    assert (tuning.is_confirmed, tuning.parameters) == (False, space().defaults)
    assert "Keep the defaults" in render.markdown("", "", report.sections(tuning))
    assert json.loads(json.dumps(report.document(tuning), allow_nan=False))["confirmed"] is False


def test_settings_without_a_plan_are_avoided():
    tuning = tune(lambda parameters, noise: np.nan if parameters["population"] < 20 else 100 + 0.01 * noise)
    assert tuning.proposal.parameters["population"] >= 30


def test_a_range_of_many_decades_is_divided_by_ratios():
    factor = Factor("temperature", 1e8, 1e4, 1e8, is_whole=False)
    assert [factor.value(coded) for coded in (-1, 0, 1)] == [1e4, 1e6, 1e8]
    assert factor.coded(1e7) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("exact", r"no parameters to tune \(expected one of ga, sa\)"),
        ("ga,population=9,generations=1,crossover=1,mutation=0", "every tunable parameter of ga is fixed"),
        ("ga,populace=9", "unknown key 'populace'"),
    ],
)
def test_what_cannot_be_tuned_is_refused(method, message):
    with pytest.raises(BadInput, match=message):
        space(method)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (model.name, method.name)
        for model in models().values()
        for method in model.methods
        if any(field.json_schema_extra for field in method.parameters.model_fields.values())
    ],
)
def test_every_method_accepts_every_point_of_its_design(model, method):
    for trial in Space.of(get_model(model), MethodChoice(method)).design(0, 1):
        _, parameters = MethodChoice(method, trial.parameters).resolve(get_model(model))
        assert parameters.model_dump(exclude_unset=True) == trial.parameters
