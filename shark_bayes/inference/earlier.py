"""Bringing the reference points of posteriors from releases 0.1 and 0.2 up to date, as they are read.

Those releases stored a number even where no reference point exists, and no dead discards at MSY.
"""

import numpy as np
import xarray as xr

from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design
from shark_bayes.model.missing_draws import NEED_REFERENCE
from shark_bayes.model.status import recent_years
from shark_bayes.model.variables import Values
from shark_bayes.population.reference_points import least_spr, proxy_exists, sustains
from shark_bayes.stock.arrays import rates_of, structure_of


def is_earlier(posterior: xr.Dataset) -> bool:
    return "msy_discards" not in posterior


def _may_lack_peak(design: Design, values: Values) -> bool:
    """False for most stocks, which can then be read without compiling the dynamics."""
    stock = design.stock
    structure = structure_of(stock)

    def survives(batch: Values) -> Values:
        mix = batch["f_fleet"][:, recent_years(stock)].mean(axis=1)
        return {"survives": sustains(batch["alpha"], least_spr(structure, rates_of(stock, batch), mix))}

    return bool(in_batches(survives, values)["survives"].any())


def _reference_points(design: Design, values: Values) -> Values:
    population = design.batch(values).population
    return design.inputs.status.reference_points(population, values["r0"], values["f_fleet"])._asdict()


def with_checked_reference_points(design: Design, values: Values) -> Values:
    stock = design.stock
    exists = np.ones(len(values["r0"]), bool)
    if stock.has_dead_discards or (not stock.spr_proxy and _may_lack_peak(design, values)):
        points = in_batches(lambda batch: _reference_points(design, batch), values)
        values = values | {"msy_discards": points["msy_discards"]}
        exists = ~np.isnan(points["f_msy"])
    elif stock.spr_proxy:
        exists = proxy_exists(stock.spr_proxy, values["spr_msy"], values["alpha"])
    if exists.all():
        return values
    return values | {name: np.where(exists, values[name].T, np.nan).T for name in NEED_REFERENCE}
