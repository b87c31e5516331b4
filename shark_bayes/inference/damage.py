"""What can be told of a posterior that has no checksums: one of format 1, or one saved by ArviZ."""

import numpy as np

from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.netcdf import DamageError
from shark_bayes.model.missing_draws import NEED_REFERENCE
from shark_bayes.population.reference_points import sustains

#: The variables of format 1, each stored wherever the stock gives it a part.
_FORMAT_1 = (
    "r0 pup_survival alpha steepness cv m_level f_hist recruitment_rho recruitment_sd ssf0 msy f_msy spr_msy "
    "ssf_msy n_msy ssf f n_total ssf_ssf0 b_b0 ssf_ssfmsy f_fmsy n_nmsy recruitment_dev effort_level "
    "effort_start_ratio effort_rho effort_sd q extra_sd residual_rho catchability_rho catchability_sd "
    "selectivity_parameter f_fleet effort_dev catch_fit index_fit catchability_dev"
)
_POSITIVE = ("r0", "alpha", "steepness", "ssf0", "ssf_msy", "n_msy", "spr_msy", "q")
_RATIOS = {
    "ssf_ssfmsy": ("ssf", "ssf_msy"),
    "ssf_ssf0": ("ssf", "ssf0"),
    "f_fmsy": ("f", "f_msy"),
    "n_nmsy": ("n_total", "n_msy"),
}
#: Wider than the rounding of format 2.
_TOLERANCE = 1e-3


def check_complete(assessment: Assessment) -> None:
    """A variable that is absent would be read as a constant."""
    needed = set(assessment.design.stored) & set(_FORMAT_1.split())
    lost = [f"posterior/{name}" for name in sorted(needed) if name not in assessment.posterior]
    measures = ("r_hat", "ess_bulk", "ess_tail", "divergences", "draws")
    lost += [f"convergence/{name}" for name in measures if name not in assessment.groups["convergence"]]
    if lost:
        raise DamageError(f"it has lost {', '.join(lost)}")


def check_plausible(assessment: Assessment) -> None:
    """Zeroed bytes, which a power cut or a broken copy leaves, show as values that no fit can give."""
    values = assessment.stored_values
    # Release 0.2 stored zeros and infinite ratios for a proxy that the stock cannot sustain.
    dies_out = ~sustains(values["alpha"], assessment.stock.spr_proxy or 1) & (values["alpha"] > 1)
    kept = ~dies_out & ~np.isnan(values["f_msy"])
    values = values | {name: values[name][kept] for name in NEED_REFERENCE}
    for name in sorted(values.keys() & set(_FORMAT_1.split())):
        # A closed fleet or a year with no state is 0 in every draw or in none.
        zero = values[name] == 0
        if (zero.any(axis=0) & ~zero.all(axis=0)).any() or (name in _POSITIVE and zero.any()):
            raise DamageError(f"some draws of {name} have been replaced by zeros")
    stored = assessment.stored_values
    for name, (top, bottom) in _RATIOS.items():
        implied = stored[top][kept] / stored[bottom][kept, None]
        if not np.allclose(stored[name][kept], implied, rtol=_TOLERANCE, atol=0, equal_nan=True):
            raise DamageError(f"{name} is not {top} over {bottom}")
    if ((values["f"] > 0) & ~values["f_fleet"].any(axis=2))[:, -1].any():
        raise DamageError("f_fleet has been replaced by zeros")
    if (assessment.groups["convergence"]["r_hat"] == 0).any():
        raise DamageError("its convergence measures have been replaced by zeros")
    if not np.array_equal(assessment.posterior["year"], assessment.stock.years):
        raise DamageError("its years are not those of its stock")
