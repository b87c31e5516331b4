"""A figure of the fit for each kind of data that a stock file gives as a table of rows."""

import functools

import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.residuals import totals_against_replicates
from shark_bayes.model.observations import KINDS
from shark_bayes.model.observations.tabled import Tabled
from shark_bayes.reporting.figures.captions import Plot, captioned
from shark_bayes.reporting.figures.fit import replicated_points


def _fits(name: str, review: Review) -> Figure | None:
    kinds = review.assessment.design.observations
    kind = next((each for each in kinds if isinstance(each, Tabled) and each.name == name), None)
    if kind is None:
        return None
    y_label = kind.unit[0].upper() + kind.unit[1:]
    if not (groupings := kind.totals_by()):
        points = review.points[review.points["kind"] == name]
        labels = {each.name: each.label for each in kind.summaries()}
        return replicated_points(points, [labels[each] for each in points["series"].unique()], y_label)
    points = pd.concat(
        totals_against_replicates(review.assessment, kind, places).assign(kind=label)
        for label, places in groupings.items()
    )
    panels = points.drop_duplicates(["kind", "series"])
    titles = panels["series"].str.capitalize() + ", by " + panels["kind"]
    return replicated_points(points, titles.tolist(), y_label, x_label="")


PLOTS: dict[str, Plot] = {
    f"{kind.name}_fits": captioned(kind.caption)(functools.partial(_fits, kind.name))
    for kind in KINDS
    if issubclass(kind, Tabled)
}
