"""HiGHS's settings. Pyomo stays out of this module, as importing it takes a second."""

import highspy

from scnd_lib.stopping import Budget


def new_highs(seed: int = 0) -> highspy.Highs:
    """A silent one-thread HiGHS for inner loops, where building through Pyomo would cost too much."""
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("random_seed", seed)
    return highs


def solver_gap(budget: Budget) -> float:
    """The accepted gap as HiGHS counts it, against the cost, with a margin for the evaluator's rounding."""
    gap = budget.rule.gap_pct / 100
    return 0.99 * gap / (1 + gap)
