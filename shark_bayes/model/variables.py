"""The model's named variables and their dimensions: the contract of the stored posterior."""

from typing import Any, TypeAlias

from shark_bayes.model.design import Design
from shark_bayes.stock.arrays import selectivity_terms
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock

#: Variables by name: NumPy arrays with draws on a leading axis, or one draw's PyTensor variables.
Values: TypeAlias = dict[str, Any]

_BY_DIMS: dict[tuple[str, ...], str] = {
    (): "r0 pup_survival alpha steepness cv m_level f_hist recruitment_rho recruitment_sd "
    "ssf0 msy f_msy spr_msy ssf_msy n_msy",
    ("year",): "ssf f n_total ssf_ssf0 b_b0 ssf_ssfmsy f_fmsy n_nmsy recruitment_dev",
    ("fleet",): "effort_level effort_start_ratio effort_rho effort_sd",
    ("index",): "q extra_sd residual_rho catchability_rho catchability_sd",
    ("selectivity_term",): "selectivity_parameter",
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
    return coords | ({"selectivity_term": list(terms)} if (terms := selectivity_terms(stock)) else {})


def parameters_of(design: Design) -> dict[str, Parameter | list[Parameter]]:
    """Every scalar by name, as a list where the variable has a dimension."""
    stock = design.stock
    terms = [term.rsplit(".", 1) for term in selectivity_terms(stock)]
    curves = {"selectivity_parameter": [stock.curves[curve].terms[term] for curve, term in terms]}
    return {**design.stock_parameters(), **curves, **design.fleet_parameters(), **design.index_parameters()}


def unused(design: Design) -> set[str]:
    """Variables that are switched off or merely repeat an input, and so are not stored."""
    parameters, stock = parameters_of(design), design.stock
    constant = {
        name
        for name, given in parameters.items()
        if not any(parameter.free for parameter in (given if isinstance(given, list) else [given]))
    }
    off = {"recruitment_dev"} if stock.recruitment is None else set()
    off |= set() if design.catchability.size else {"catchability_dev"}
    return constant - {"r0", stock.productivity_measure, "cv", "q", "effort_level"} | off
