import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scnd_lib.analysis.ranking import entropy_weights, performance_ratios, saw_ranking, saw_scores
from scnd_lib.analysis.statistics import compare_by_problem, compare_overall, holm, mean_interval, paired_test
from scnd_lib.report import render
from scnd_lib.report.statistics import sections

# Najafi, Ghodratnama and Pasandideh (2017), IJSOM 4(3): cost and time of GA (Table 8) and of SA (Table 9),
# the weights of cost and time (Table 12), and the scores of GA and SA (Table 13).
PUBLISHED = [
    ((114032.0426, 1.5871297), (106836.7178, 1.059103), (0.02579788, 0.9742021), (0.674262303, 1)),
    ((548930.3058, 15.8196912), (532068.1821, 9.838433), (0.004417, 0.995582961), (0.623444931, 1)),
    ((722018.301, 35.9244424), (717157.165, 22.81341), (0.00022701, 0.999773), (0.635120081, 1)),
    ((930298.327, 48.297758), (922899.1441, 48.1613), (0.8884662, 0.111533849), (0.992618417, 1)),
    ((1642840.303, 207.424508), (1611441.6, 222.3112), (0.071977388, 0.928023), (0.998624336, 0.937856412)),
]


def run(instance="north", **costs):
    """A results table in which the first method takes 1 s, the second 2 s, and so on."""
    rows = [
        (instance, "base", method, seed, cost, float(place))
        for place, (method, values) in enumerate(costs.items(), start=1)
        for seed, cost in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["instance", "scenario", "method", "seed", "cost", "seconds"]).astype(
        {"cost": float}
    )


def text(results):
    return render.markdown("", "", sections(results))


@pytest.mark.parametrize(("ga", "sa", "weights", "scores"), PUBLISHED)
def test_saw_gives_the_papers_weights_and_scores(ga, sa, weights, scores):
    assert entropy_weights(np.array([ga, sa])) == pytest.approx(weights, abs=1e-5)
    assert saw_scores(np.array([ga, sa])) == pytest.approx(scores, abs=1e-6)


def test_saw_of_equal_or_free_methods_is_a_tie():
    assert saw_scores(np.array([[0.0, 2.0], [0.0, 2.0]])) == pytest.approx([1, 1])


def test_saw_leaves_out_a_method_that_missed_a_plan():
    ranking = saw_ranking(run(lucky=[1, None], quick=[10, 10], slow=[10, 10]))
    assert ranking[["method", "rank"]].to_numpy().tolist() == [["quick", 1], ["slow", 2]]


def test_a_paired_test_gives_the_papers_interval():
    # Table 10 of the same paper: 30 differences with this mean and standard deviation.
    differences = -7399.18286 + 11484.72311 * stats.zscore(np.arange(30.0), ddof=1)
    test = paired_test(differences + 1e5, np.full(30, 1e5))
    assert (test.difference - test.margin, test.difference + test.margin) == pytest.approx((-11687.649, -3110.717))
    assert round(test.t_p, 3) == 0.001
    assert test.wilcoxon_p == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_samples_that_differ_by_rounding_alone_are_identical():
    test = paired_test(np.full(8, 1e6), np.full(8, 1e6) + 1e-7)
    assert (test.is_identical, test.t_p, test.wilcoxon_p) == (True, 1, 1)


def test_a_constant_difference_is_a_difference():
    test = paired_test(np.full(6, 5.0), np.full(6, 7.0))
    assert (test.difference, test.margin, test.t_p, test.wilcoxon_p) == (-2, 0, 0, 2 / 2**6)


def test_too_few_pairs_give_no_p_value():
    test = paired_test(np.array([1.0, 2.0, np.nan]), np.array([3.0, 4.0, 5.0]))
    assert (test.num_pairs, math.isnan(test.t_p), math.isnan(test.wilcoxon_p)) == (2, True, True)
    assert math.isnan(mean_interval(np.array([4.0])).margin)


def test_holm_scales_by_rank_and_keeps_the_order():
    adjusted = holm(pd.Series([0.04, np.nan, 0.01, 0.03, 0.9]))
    assert list(adjusted) == pytest.approx([0.09, np.nan, 0.04, 0.09, 0.9], nan_ok=True)


def test_equal_methods_do_not_differ_however_many_comparisons_there_are():
    random = np.random.default_rng(0)
    results = pd.concat(run(f"i{n}", **{name: random.normal(100, 1, 6) for name in "abc"}) for n in range(25))
    by_seed = results.pivot(index=["instance", "method"], columns="seed", values="cost")
    assert stats.ttest_rel(by_seed.xs("a", level=1), by_seed.xs("b", level=1), axis=1).pvalue.min() < 0.05
    assert compare_by_problem(results).query("measure == 'cost'")["t_p"].min() > 0.05


def test_repeats_are_paired_by_seed_and_not_by_row():
    results = run(a=[10, 50, 90, 30], b=[11, 51.1, 91, 31]).sample(frac=1, random_state=1)
    assert compare_by_problem(results).query("measure == 'cost'")["t_p"].item() < 0.001


def test_the_overall_test_counts_each_instance_once_and_in_proportion():
    results = pd.concat(run(f"i{size}", a=[size] * 4, b=[2 * size] * 4) for size in (1, 100, 10_000))
    overall = compare_overall(results).query("measure == 'cost'").iloc[0]
    assert (overall["num_pairs"], overall["difference"]) == (3, pytest.approx(-math.log(2)))


def test_a_profile_counts_a_missed_plan_as_never_within_reach():
    results = run(a=[None, 12, None, 0], b=[5, 10, None, 0])
    assert performance_ratios(results, "cost").to_numpy().tolist() == [[np.inf, 1], [1.2, 1], [1, 1]]
    assert performance_ratios(results, "seconds").to_numpy().tolist() == [[np.inf, 1], [1, 2], [1, 2]]


def test_the_report_names_the_cheaper_and_the_faster_method():
    report = text(run(ga=110 + np.arange(8.0) ** 1.5, sa=100 + np.arange(8.0)))
    assert "| cost | ga against sa | sa is cheaper | 8 |" in report
    assert "| seconds | ga against sa | ga is faster | 8 |" in report
    assert "| sa | 8 of 8 | 103.50 ± 2.05 |" in report
    assert "| sa | 100% | 100% | 100% | 0% | 100% |" in report


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ({"a": [1, 2], "b": [3, 5]}, "Too few repeats to tell"),
        ({"a": [0, 0, 0], "b": [0, 0, 0]}, "| identical |"),
        ({"a": [0, 0, 0], "b": [1, 1, 1]}, "a is cheaper (t-test only)"),
        ({"a": [1, 5, 3], "b": [2, 3, 3]}, "no clear difference"),
        ({"a": [1, None], "b": [None, 2]}, "none is scored"),
        ({"a": [1, 2], "b": [None, None]}, "| b | 0 of 2 | – | – |"),
    ],
)
def test_the_report_copes_with_small_and_degenerate_samples(costs, expected):
    assert expected in text(pd.concat((run(name, **costs) for name in ("north", "south", "west")), ignore_index=True))


def test_the_report_is_silent_without_repeats_or_plans():
    assert sections(run(a=[1], b=[2])) == sections(run(a=[None, None])) == []
