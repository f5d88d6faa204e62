"""A method whose warm-up takes longer than the time limit and grace period that its test gives it."""

import time

from scnd_lib.result import Outcome


def warm_up():
    time.sleep(5)


def compiles_slowly(instance, traces, budget, seed):
    return Outcome(None, "time_limit", message="reached the method")
