"""The model's named variables and their dimensions: the contract of the stored posterior."""

from typing import Any, TypeAlias

from shark_bayes.stock.arrays import selectivity_terms
from shark_bayes.stock.resolved import Stock

#: Arrays by name: the model's inputs, and its variables with draws on a leading axis; or all of them as
#: PyTensor variables. A function that takes ``xp`` serves for both, as NumPy or ``pytensor.tensor``.
Values: TypeAlias = dict[str, Any]

_BY_DIMS: dict[tuple[str, ...], str] = {
    (): "r0 pup_survival alpha steepness cv m_level f_hist start_depletion recruitment_beta recruitment_rho "
    "recruitment_sd ssf0 msy msy_discards f_msy spr_msy ssf_msy n_msy",
    ("year",): "ssf f n_total ssf_ssf0 b_b0 ssf_ssfmsy f_fmsy n_nmsy recruitment_dev",
    ("fleet",): "effort_level effort_start_ratio effort_rho effort_sd",
    ("index",): "q extra_sd residual_rho catchability_rho catchability_sd",
    ("selectivity_term",): "selectivity_parameter",
    ("length_series",): "length_theta",
    ("age_series",): "age_theta",
    ("year", "fleet"): "f_fleet effort_dev catch_fit",
    ("year", "index"): "index_fit catchability_dev",
}
DIMS = {name: dims for dims, names in _BY_DIMS.items() for name in names.split()}
#: The ratios whose last-year values are the stock's status.
STATUS = ("ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "b_b0", "n_nmsy")


def coordinates(stock: Stock) -> dict[str, list[Any]]:
    coords: dict[str, list[Any]] = {
        "year": stock.years.tolist(),
        "age": stock.biology.ages.tolist(),
        "fleet": stock.fleet_names,
        "index": stock.index_names,
    }
    optional = {f"{by}_series": [each.series for each in stock.sampled(by)] for by in ("length", "age")}
    optional["selectivity_term"] = list(selectivity_terms(stock))
    return coords | {dim: labels for dim, labels in optional.items() if labels}
