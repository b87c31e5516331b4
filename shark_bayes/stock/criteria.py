"""A stock's status determination criteria: its threshold for being overfished, and the years that count."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from shark_bayes.stock.resolved import Stock

#: The minimum stock size threshold (MSST): a share of SSF_MSY, or the rule that gives one from M.
Msst = float | Literal["1-M"]
#: US National Standard 1 allows no MSST below this share of SSF_MSY.
LEAST_MSST = 0.5


def msst_share(stock: Stock, m_level: NDArray[np.float64], msst: Msst | None = None) -> NDArray[np.float64]:
    """MSST / SSF_MSY in each draw of M, under the stock's own MSST unless another is given.

    Under "1-M" it is max(1 - M, 0.5), where M is the females' mean over ages.
    """
    msst = msst or stock.msst
    if msst == "1-M":
        return np.maximum(1 - m_level * stock.biology.m_shape.mean(), LEAST_MSST)
    return np.full(np.shape(m_level), msst)


def msst_name(stock: Stock, msst: Msst | None = None) -> str:
    """Such as "0.5 SSF_MSY". The floor under 1 - M is named only if the prior for M can reach it."""
    msst = msst or stock.msst
    if msst != "1-M":
        return "SSF_MSY" if msst == 1 else f"{msst:g} SSF_MSY"
    m_level = stock.biology.m_level
    highest = m_level.quantile(1 - 1e-6) if m_level.free else m_level.median
    floored = msst_share(stock, np.array(highest), msst) == LEAST_MSST
    return f"max(1 - M, {LEAST_MSST}) SSF_MSY" if floored else "(1 - M) SSF_MSY"


def status_years(stock: Stock, name: str, end: int | None = None) -> range:
    """The years whose mean is the status of a yearly quantity. By default they end in its status year."""
    end = end or stock.status_year(name)
    count = stock.f_status_years if name in ("f", "f_fmsy") else stock.status_years
    return range(max(end + 1 - count, stock.first_year), end + 1)


def status_mean(
    stock: Stock, name: str, draws: NDArray[np.float64], end: int | None = None
) -> NDArray[np.float64]:
    """The mean of ``draws`` (draw, year) over the status years."""
    return draws[:, np.array(status_years(stock, name, end)) - stock.first_year].mean(axis=1)


def is_averaged(stock: Stock, name: str) -> bool:
    return len(status_years(stock, name)) > 1


def period(stock: Stock, name: str, end: int | None = None) -> str:
    """The status years in words: "2020", or "2018-2020"."""
    years = status_years(stock, name, end)
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])


def periods(stock: Stock) -> str:
    """Such as "2020", or "2020 (F in 2016-2018)" if the years of F are not those of SSF."""
    of_ssf = period(stock, "ssf")
    of_f = period(stock, "f")
    return of_ssf if of_ssf == of_f else f"{of_ssf} (F in {of_f})"


def is_usual(stock: Stock) -> bool:
    """Whether status is that of a single year, against SSF_MSY."""
    return stock.msst == stock.status_years == stock.f_status_years == 1


def definition(stock: Stock) -> str:
    """What overfished and overfishing mean for this stock, as a sentence."""
    ssf = f"a mean SSF in {period(stock, 'ssf')}" if is_averaged(stock, "ssf") else "SSF"
    f = f"a mean F in {period(stock, 'f')}" if is_averaged(stock, "f") else "F"
    threshold = msst_name(stock)
    if stock.msst != 1:
        threshold = f"the minimum stock size threshold (MSST) of {threshold}"
    return f"Overfished means {ssf} below {threshold}, and overfishing means {f} above F_MSY."


def remark(stock: Stock) -> str:
    """The definition, where a reader would not expect it; otherwise empty."""
    return "" if is_usual(stock) else definition(stock)
