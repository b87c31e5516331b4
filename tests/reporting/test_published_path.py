import numpy as np
import pytest

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.estimates import monitored_label
from shark_bayes.reporting.figures.status import trajectories
from tests.conftest import ROOT


def test_the_published_path_meets_the_fit_in_its_first_year():
    review = Review(ROOT / "posteriors" / "blacknose-published.nc", None)
    result = review.stock.published.replace(label="draft", ssf_path={2005: 20.0, 1990: 80.0})
    review.stock = review.stock.replace(published=result)
    figure = trajectories.draw(review)
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    start = np.median(review.values["ssf_ssf0"][:, 1990 - 1950])
    drawn = lines["Published (draft), relative to 1990"].get_xydata()
    assert drawn == pytest.approx(np.array([[1990, start], [2005, start / 4]]))
    assert "red dashed line" in trajectories.caption(review)

    (legend,) = filter(None, (axes.get_legend() for axes in figure.axes))
    figure.draw_without_rendering()
    assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)


def test_the_caption_names_only_what_is_drawn():
    caption = trajectories.caption(Review(ROOT / "posteriors" / "sandbar-base.nc", None))
    assert "Grey" not in caption and "red dashed line" not in caption and "B is biomass" in caption


def test_monitored_quantities_are_named_in_words():
    stock = Review(ROOT / "posteriors" / "blacknose-published.nc", None).stock
    names = {
        "lp": "Log posterior density",
        "f_fmsy": "F/F_MSY",
        "q[pc_gn_juv]": "Catchability: PC-GN juvenile",
        "effort_level[rec]": "Effort level: Recreational",
        "selectivity_parameter[adult.peak]": "Selectivity: adult.peak",
        "added_by_a_user[0]": "added_by_a_user[0]",
    }
    assert {name: monitored_label(stock, name) for name in names} == names
