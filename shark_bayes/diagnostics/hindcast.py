"""How well a fit predicts index points that it has not seen."""

import numpy as np
import pandas as pd

from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.design import Design
from shark_bayes.stock.resolved import Stock

HINDCAST_COLUMNS = ["index", "year", "observed", "predicted", "naive"]


def predict_last_points(blind: Assessment, stock: Stock) -> pd.DataFrame:
    """The last year's index points of ``stock``, predicted by a fit that had only that year's catches.

    The prediction is the posterior median, and the naive one is the index's previous point.
    """
    indices = [index for index in stock.indices if index.name in blind.stock.index_names]
    design = Design(stock.replace(indices=indices))
    values = dict(blind.values)
    cells = design.index.cells
    log_value = design.index.observed
    held_out = np.flatnonzero(cells.year == stock.years.size - 1)
    series = cells.series[held_out]
    gap = cells.gap[held_out]
    # The fit has no catchability state beyond an index's last point; it decays from there.
    drift = values["catchability_dev"][:, cells.year[held_out - 1], series]
    values["index_fit"] = values["index_fit"].copy()
    values["index_fit"][:, -1, series] *= np.exp(values["catchability_rho"][:, series] ** gap * drift)
    expected = np.median(design.index.moments(values)[0][:, held_out], axis=0)
    points = np.exp([log_value[held_out], expected, log_value[held_out - 1]])
    columns = [[indices[each].name for each in series], np.full(series.size, stock.last_year), *points]
    return pd.DataFrame(dict(zip(HINDCAST_COLUMNS, columns, strict=True)))


def mase(hindcasts: pd.DataFrame) -> dict[str, float]:
    """Each index's mean absolute log error over that of the naive prediction; below 1 is skill.

    An index that never changed has no such ratio, and is left out.
    """
    ratios = {}
    for name, points in hindcasts.groupby("index", sort=False):
        model, naive = (
            np.abs(np.log(points[by] / points["observed"])).mean() for by in ("predicted", "naive")
        )
        if naive > 0:
            ratios[str(name)] = float(model / naive)
    return ratios
