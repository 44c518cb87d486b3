import numpy as np
import pytest
from cases import field

import shiftrom as sr


def test_error_is_that_of_l2():
    truth = field(lambda x, t: np.sin(2 * np.pi * x) + 0 * t, count=2001)
    other = truth + field(lambda x, t: t + 0 * x, count=2001)
    assert sr.relative_error(truth, other) == pytest.approx(np.sqrt(2 / 3), 1e-6)
    assert sr.relative_error(truth, other.T, by="time")[-1] == pytest.approx(np.sqrt(2))


def test_gaps_of_the_truth_are_left_out_and_those_of_the_approximation_are_not():
    whole = field(lambda x, t: 1 + x + t)
    holed = whole.where(whole.x > 0.1)
    assert sr.relative_error(holed, 1.1 * whole) == pytest.approx(0.1)
    assert np.isnan(sr.relative_error(whole, holed))


@pytest.mark.parametrize(("other", "message"), [({"points": 100}, "grid"), ({"count": 50}, "times")])
def test_arrays_that_do_not_match_are_refused(other, message):
    with pytest.raises(sr.InputError, match=message):
        sr.relative_error(field(np.add), field(np.add, **other))
