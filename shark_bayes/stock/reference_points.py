"""Why a stock may have no reference points, and what can be told of that before it is fitted."""

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.population.dynamics import EQUILIBRIUM, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.life_history import alpha_from, survivorship
from shark_bayes.population.rates import unfished
from shark_bayes.population.reference_points import PEAKED, hardest_f, has_peak, least_spr, sustains
from shark_bayes.population.structure import Rates
from shark_bayes.quantities import percent
from shark_bayes.stock.arrays import biology_inputs, gears_at, rates_of, structure_of
from shark_bayes.stock.recruitment import median_parameters, viable_productivity
from shark_bayes.stock.resolved import Stock

NO_PEAK = (
    "the yield curve has no peak, since the hardest fishing that the model allows still gives at least "
    f"{PEAKED:.0%} of the greatest yield"
)
NO_PEAK_REMEDY = (
    "Check the selectivity and retention of the last years, or set reference_points.spr_proxy to a "
    "ratio that this fishery can reach."
)
UNREACHED_REMEDY = (
    "Check the selectivity and retention of the last years, or raise reference_points.spr_proxy."
)
UNSUSTAINED_REMEDY = "Raise reference_points.spr_proxy, or remove it to use MSY itself."
#: The share of the prior below which a proxy that cannot be sustained goes unremarked.
_RARE = 0.01


def unsustained(proxy: float) -> str:
    return f"the stock would die out at the proxy's SPR of {proxy:g}, which needs alpha above {1 / proxy:.3g}"


def unreached(proxy: float) -> str:
    return f"no F reduces the spawning potential ratio (SPR) to the proxy of {proxy:g}"


def _unsustained_share(stock: Stock) -> float:
    """Of the prior for productivity, at the median M."""
    prior = viable_productivity(stock)
    values = prior.quantile((np.arange(1000) + 0.5) / 1000) if prior.free else floats(prior.mu)
    phi0 = unfished(biology_inputs(stock) | {"m_level": floats(stock.biology.m_level.median)})["phi0"]
    alpha = alpha_from(stock.productivity_measure, values, phi0)
    return float(np.mean(~sustains(alpha, stock.spr_proxy)))


def _rough_mix(stock: Stock, rates: Rates) -> Floats:
    """(1, fleet): each fleet's recent catch over what it could reach in an unfished stock."""
    amounts = np.nan_to_num([fleet.values * fleet.unit_size for fleet in stock.fleets]).T
    fished = amounts[: np.flatnonzero(amounts.any(axis=1))[-1] + 1]
    recent = fished[-stock.recent_years :].mean(axis=0, keepdims=True)
    if stock.catch_free:
        return floats(recent)
    mortality = rates.m.reshape(len(stock.biology.sexes), -1)
    reachable = rates.landed[0, structure_of(stock).gear[-1]] @ survivorship(mortality).ravel()
    return floats(recent / np.maximum(reachable, 1e-300))


def _exists_at_medians(stock: Stock) -> bool:
    """Whether the yield has a peak, or the proxy can be reached."""
    rates = rates_of(stock, median_parameters(stock))
    mix = _rough_mix(stock, rates)
    structure = structure_of(stock, measure=stock.yield_in)
    least = least_spr(structure, rates, mix)
    if least < stock.spr_proxy if stock.spr_proxy else not sustains(rates.alpha, least):
        return True
    tables = gears_at(stock)
    counted = tables[f"landed_{stock.yield_in}"]
    if stock.yield_of == "deaths":
        counted = counted + tables[f"discarded_{stock.yield_in}"]
    rates = rates._replace(landed=floats(counted[None]))
    best = mix * reference_effort(structure, rates, mix, floats([stock.spr_proxy]))
    efforts = floats([[best[0], hardest_f(mix, structure.months)[0]]])
    settled = history(structure, rates, efforts, np.ones((1, 1)), EQUILIBRIUM)
    if stock.spr_proxy:
        return bool(settled.spr[0, 1] <= stock.spr_proxy)
    return bool(has_peak(*settled.catch[0].sum(axis=-1)))


def reference_notes(stock: Stock) -> list[str]:
    """For `check`: the reasons to expect a fit without reference points."""
    proxy = stock.spr_proxy
    notes = []
    if proxy and (share := _unsustained_share(stock)) >= _RARE:
        notes.append(
            f"In {percent(share)} of the prior, {unsustained(proxy)}. Such draws have no reference points. "
            f"{UNSUSTAINED_REMEDY}"
        )
    if not _exists_at_medians(stock):
        cause = unreached(proxy) if proxy else NO_PEAK
        remedy = UNREACHED_REMEDY if proxy else NO_PEAK_REMEDY
        notes.append(f"At the priors' medians there are no reference points: {cause}. {remedy}")
    return notes
