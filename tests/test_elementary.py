import numba
import numpy as np
import pytest

from shark_bayes.compiled.elementary import dot, take_exponentials, take_logs


@numba.njit
def logs(values):
    take_logs(values)
    return values


@numba.njit
def exponentials(values):
    take_exponentials(values)
    return values


def test_logs_are_numpys_to_rounding():
    rng = np.random.default_rng(0)
    values = np.r_[np.exp(rng.uniform(-700, 700, 5001)), 1 + rng.normal(0, 1e-9, 50), 0.5**0.5, 2**0.5, 1, 2]
    np.testing.assert_allclose(logs(values.copy()), np.log(values), rtol=1e-15)


def test_what_has_no_finite_log_is_nan():
    assert np.isnan(logs(np.array([0, -0.0, -1, 1e-320, np.inf, -np.inf, np.nan] * 10))).all()


def test_exponentials_are_numpys_to_rounding():
    rng = np.random.default_rng(0)
    values = np.r_[rng.uniform(-700, 700, 5001), rng.normal(0, 1, 500), 0, np.log(2) / 2, np.nan]
    np.testing.assert_allclose(exponentials(values.copy()), np.exp(values), rtol=1e-15)
    assert exponentials(np.array([-np.inf, 1e9])) == pytest.approx(np.exp([-700, 700]), rel=1e-15, abs=0)


def test_dot_stops_at_the_shorter_array():
    compiled, rng = numba.njit(lambda short, long: dot(short, long)), np.random.default_rng(0)
    for size in (0, 5, 8, 27):
        short, long = rng.normal(size=size), rng.normal(size=40)
        assert compiled(short, long) == pytest.approx(short @ long[:size])
