"""Why a stock may have no reference points, and what can be told of that before it is fitted."""

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.population.life_history import alpha_from
from shark_bayes.population.reference_points import PEAKED, exists, rough_vulnerable, sustains
from shark_bayes.quantities import percent
from shark_bayes.stock.arrays import gear_tables_of
from shark_bayes.stock.catches import true_catches
from shark_bayes.stock.recruitment import median_dynamics, median_phi0, viable_productivity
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
    alpha = alpha_from(stock.productivity_measure, values, median_phi0(stock))
    return float(np.mean(~sustains(alpha, stock.spr_proxy)))


def _exists_at_medians(stock: Stock) -> bool:
    """With the fleets' f in proportion to their recent effort, or to their catch over what they can reach."""
    amounts = np.nan_to_num(true_catches(stock)).T * [fleet.unit_size for fleet in stock.fleets]
    fished = amounts[: np.flatnonzero(amounts.any(axis=1))[-1] + 1]
    mix = fished[-stock.recent_years :].mean(axis=0)
    if not stock.catch_free:
        mix = mix / np.maximum(rough_vulnerable(*median_dynamics(stock)), 1e-300)
    structure, rates = median_dynamics(stock, stock.yield_in)
    if stock.yield_of == "deaths":
        rates = rates._replace(landed=rates.landed + gear_tables_of(stock).discarded_in(stock.yield_in))
    return exists(structure, rates, mix, stock.spr_proxy)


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
