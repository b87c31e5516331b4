"""Ways in which runs differ that their descriptions do not show, and that would mislead a comparison."""

import math
from collections.abc import Callable, Mapping

from shark_bayes.diagnostics.cautions import runs_by_text
from shark_bayes.quantities import listing, number
from shark_bayes.stock.criteria import msst_name
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock

#: Default priors whose medians differ by less than this share count as the same.
_SAME = 0.02


def _moved_default(stocks: Mapping[str, Stock], topic: str, prior: Callable[[Stock], Parameter]) -> str:
    """Each run's median of a default prior, as a list in words; empty if they are the same."""
    medians = {
        label: math.exp(prior(stock).mu)
        for label, stock in stocks.items()
        # A user may write an assumption under the same topic, about a prior that the file states.
        if stock.assumed.get(topic, "").endswith("the default.") and prior(stock).dist == "lognormal"
    }
    if not medians or math.isclose(min(medians.values()), max(medians.values()), rel_tol=_SAME):
        return ""
    return listing(f"{number(value)} in '{label}'" for label, value in medians.items())


def _basis(stock: Stock) -> str:
    if stock.spr_proxy:
        return f"an SPR of {stock.spr_proxy:g}"
    counted = "dead catch" if stock.has_dead_discards and stock.yield_of == "deaths" else "landings"
    return f"the greatest {counted} in {stock.yield_in}"


def _ways(stocks: Mapping[str, Stock], describe: Callable[[Stock], str]) -> str:
    """Each description with the runs that it fits; empty if one fits them all."""
    ways = runs_by_text({label: [describe(stock)] for label, stock in stocks.items()})
    return "; ".join(f"{way} ({listing(labels)})" for way, labels in ways.items()) if len(ways) > 1 else ""


def _within_one_stock(stocks: Mapping[str, Stock]) -> list[str]:
    texts = []
    if medians := _moved_default(stocks, "R0 prior", lambda stock: stock.r0):
        texts.append(
            f"The runs have different priors for R0, with medians of {medians}. The default prior follows "
            "from each run's own catches and biology, so it can hide the effect of changing them: "
            "multiplying every catch, for example, leaves the status as it was. To hold the prior, state "
            "recruitment.r0."
        )
    if medians := _moved_default(stocks, "pup survival", lambda stock: stock.productivity):
        texts.append(
            f"The runs have different priors for pup survival, with medians of {medians}, because the "
            "default follows from each run's own M. To hold the prior, state recruitment.pup_survival."
        )
    return texts


def definition_warnings(stocks: Mapping[str, Stock]) -> list[str]:
    """For runs, by label, that do not mean the same by status."""
    texts = []
    if each := _ways(stocks, _basis):
        texts.append(f"The runs measure status against different reference points, which are set at: {each}.")
    if each := _ways(stocks, msst_name):
        texts.append(
            f"The runs count as overfished below different thresholds, and each keeps its own: {each}."
        )
    if each := _ways(stocks, lambda stock: f"{stock.status_years} for SSF and {stock.f_status_years} for F"):
        texts.append(f"The runs average status over different numbers of years: {each}.")
    return texts


def unstated_differences(stocks: Mapping[str, Stock]) -> list[str]:
    """Warnings for a table of these runs, by label."""
    texts = []
    for name in dict.fromkeys(stock.name for stock in stocks.values()):
        texts += _within_one_stock({label: stock for label, stock in stocks.items() if stock.name == name})
    return texts + definition_warnings(stocks)
