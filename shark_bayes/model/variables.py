"""The model's named variables and their dimensions: the contract of the stored posterior."""

from typing import Any

from shark_bayes.model import effort
from shark_bayes.model.biology import Biology, Selectivity
from shark_bayes.model.inputs import Dims, Values
from shark_bayes.model.observations import KINDS
from shark_bayes.model.recruitment import Recruitment
from shark_bayes.model.status import Status
from shark_bayes.stock.arrays import selectivity_terms
from shark_bayes.stock.resolved import Stock

__all__ = ["DIMS", "STATUS", "Values", "coordinates"]

DIMS: Dims = {
    "r0": (),
    **Recruitment.dims(),
    "cv": (),
    **Biology.dims(),
    **Status.dims(),
    **effort.DIMS,
    **Selectivity.dims(),
    **{name: dims for kind in KINDS for name, dims in kind.dims.items()},
}
#: The ratios whose last-year values are the stock's status.
STATUS = ("ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "b_b0", "n_nmsy")


def coordinates(stock: Stock) -> dict[str, list[Any]]:
    coords: dict[str, list[Any]] = {
        "year": stock.years.tolist(),
        "age": stock.biology.ages.tolist(),
        "fleet": stock.fleet_names,
        "index": stock.index_names,
    }
    optional = {dim: labels for kind in KINDS for dim, labels in kind.coordinates(stock).items()}
    optional["selectivity_term"] = list(selectivity_terms(stock))
    optional["regime"] = list(stock.recruitment_regime)
    optional["initial_fleet"] = [each.fleet for each in stock.initial_fishing]
    return coords | {dim: labels for dim, labels in optional.items() if labels}
