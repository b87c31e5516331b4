from shark_bayes.diagnostics.checklist_priors import bounds_check
from shark_bayes.inference.storage import read_assessment
from tests.conftest import ROOT


def test_a_lower_bound_far_below_every_draw_is_not_said_to_be_pressed():
    """R0 follows its uniform prior from 10,000 to 1e9, but the catches rule out the smallest stocks."""
    fit = read_assessment(ROOT / "posteriors" / "gulf_blacktip-base.nc")
    assert fit.values["r0"].min() > 10 * fit.stock.r0.bounds[0]
    assert "R0 (lower bound" not in bounds_check(fit).finding
    fit.values["r0"][:20] = 1.01 * fit.stock.r0.bounds[0]
    assert "R0 (lower bound" in bounds_check(fit).finding
