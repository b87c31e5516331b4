import numpy as np
import pytest

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.reporting.figures.status import trajectories
from tests.conftest import ROOT


def test_the_published_path_meets_the_fit_in_its_first_year():
    review = Review(ROOT / "posteriors" / "blacknose-published.nc", None)
    result = review.stock.published.replace(label="draft", ssf_path={2005: 20.0, 1990: 80.0})
    review.stock = review.stock.replace(published=result)
    lines = {line.get_label(): line for axes in trajectories.draw(review).axes for line in axes.lines}
    start = np.median(review.values["ssf_ssf0"][:, 1990 - 1950])
    drawn = lines["Published (draft), relative to 1990"].get_xydata()
    assert drawn == pytest.approx(np.array([[1990, start], [2005, start / 4]]))
