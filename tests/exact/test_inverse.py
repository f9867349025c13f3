import numpy as np
import pytest

from nqueue.exact.inverse import invert_matrix


@pytest.mark.parametrize("size", [2, 16, 17, 47])
def test_a_zero_diagonal_is_pivoted_away(size):
    matrix = np.random.default_rng(1).normal(size=(size, size))
    np.fill_diagonal(matrix, 0)
    np.testing.assert_allclose(invert_matrix(matrix), np.linalg.inv(matrix), atol=1e-11)
