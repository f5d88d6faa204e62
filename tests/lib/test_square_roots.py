from itertools import product

import numpy as np
import pytest

from scnd_lib.square_roots import greedy_cut

WEIGHTS = np.array([4.0, 0.0, 9.0, 1.5, 30.0])
CHOICES = np.array(list(product([0.0, 1.0], repeat=len(WEIGHTS))))


@pytest.mark.parametrize("offset", [0.0, 7.0])
def test_a_cut_touches_the_root_at_its_choice_and_is_nowhere_above_it(offset):
    roots = np.sqrt(offset + CHOICES @ WEIGHTS)
    for choice, root in zip(CHOICES, roots, strict=True):
        constant, slopes = greedy_cut(WEIGHTS, choice, offset)
        assert constant + slopes @ choice == pytest.approx(root)
        assert (constant + CHOICES @ slopes <= roots + 1e-12).all()


def test_no_other_cut_is_higher_at_a_fractional_point():
    points = np.random.RandomState(0).rand(30, len(WEIGHTS))
    heights = np.array([greedy_cut(WEIGHTS, point)[1] for point in points]) @ points.T
    assert heights.diagonal() == pytest.approx(heights.max(axis=0))
