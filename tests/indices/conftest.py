import pytest

from tests.indices.simulate import simulate


@pytest.fixture
def sets():
    """Six years of 80 simulated sets with whole-number catches, for a test to spoil."""
    return simulate(5, family="negbin", years=6, per_year=80)[0]
