import numpy as np


def assert_same(first, second):
    """To the last bit."""
    assert len(first) > 0
    for name, values in first.arrays().items():
        assert np.array_equal(values, getattr(second, name)), name
    assert np.array_equal(first.ending, second.ending)
