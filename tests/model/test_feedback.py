"""The feedback on recruitment deviations changes the coordinates and nothing else."""

import numpy as np
import pytest

import shark_bayes as sb
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from shark_bayes.model.feedback import feedback_about, feedback_if_it_helps
from shark_bayes.model.r0_inputs import r0_inputs
from tests.stocks import lognormal, small_stock

DEVIATIONS = {"sd": lognormal(0.4), "rho": {"dist": "beta", "a": 3, "b": 3}}


def deviations_and_their_jacobian(density, point):
    nudges = 1e-6 * np.eye(point.size)[density.places["recruitment_state"]]
    records = density.records(np.vstack([point, point + nudges]))
    found = density.inputs.recruitment.process_at(records).by_cohort()
    return found[0], (found[1:] - found[0]) / 1e-6


@pytest.mark.compiles
@pytest.mark.parametrize("years", [{}, {"first_year": 1997, "sum_to_zero": [1999, 2008]}])
def test_the_posterior_is_the_same_with_feedback(tmp_path, years):
    design = Design(small_stock(tmp_path, recruitment={"deviations": DEVIATIONS | years}))
    inputs = design.inputs._replace(r0=r0_inputs(design, by_itself=True))
    feedback = feedback_about(np.linspace(1, 0.1, design.stock.years.size), design.stock)
    plain = Density(design, inputs=inputs)
    held = Density(design, inputs=inputs._replace(feedback=feedback))
    rng = np.random.default_rng(0)
    for _ in range(3):
        point = rng.normal(0, 0.4, plain.start.size)
        deviations, jacobian = deviations_and_their_jacobian(held, point)
        unshifted, plain_jacobian = deviations_and_their_jacobian(plain, point)
        assert np.abs(deviations - unshifted).max() > 0.05
        same = point.copy()
        # The shift is added to the free states, which leaves their idle sum as it was.
        response = plain.records(point[None])["recruitment_sd"] * inputs.recruitment.deviations.response
        shift = (deviations - unshifted)[-len(response) :]
        same[plain.places["recruitment_state"]] += np.linalg.solve(response.T, shift)
        assert held(point)[0] == pytest.approx(plain(same)[0], abs=1e-5)
        free = len(jacobian) - ("sum_to_zero" in years)
        volumes = [np.linalg.svd(each, compute_uv=False)[:free].prod() for each in (jacobian, plain_jacobian)]
        assert volumes[0] == pytest.approx(volumes[1], rel=1e-4)
        step = rng.normal(0, 1e-6, point.size)
        rise = (held(point + step)[0] - held(point - step)[0]) / 2
        assert held(point)[1] @ step == pytest.approx(rise, rel=1e-4)


@pytest.mark.parametrize(("f", "used"), [(0.01, False), (0.2, True)])
def test_feedback_is_for_heavily_fished_stocks(tmp_path, f, used):
    deviations = small_stock(tmp_path, recruitment={"deviations": DEVIATIONS}).recruitment
    design = Design(sb.load_stock("simulated_shark").replace(recruitment=deviations))
    efforts = np.full((1, design.stock.years.size, len(design.stock.fleets)), f)
    mode = design.batch(design.prior_medians() | {"f_fleet": efforts})
    assert (feedback_if_it_helps(mode, design.stock) is not None) == used
