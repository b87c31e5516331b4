"""Advice from an ensemble whose members have different catch histories. Nothing is fitted."""

import pytest

import shark_bayes as sb
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.inference.storage import read_assessment
from tests.studies.test_statements import POSTERIOR, altered


@pytest.mark.parametrize(("factor", "warns"), [(1.05, False), (2, True)])
def test_members_with_catches_on_different_scales_are_warned_of(factor, warns):
    fit = read_assessment(POSTERIOR)
    fleets = [fleet.replace(values=factor * fleet.values) for fleet in fit.stock.fleets]
    ensemble = Ensemble(
        "pool", "pool.ensemble", {"low": fit, "high": altered(fit, fleets=fleets)}, [0.5, 0.5], []
    )
    for result in (sb.project(ensemble, years=1), sb.mse(ensemble, replicates=20, years=3)):
        assert any("mixes these scales" in text for text in result.warnings) == warns
