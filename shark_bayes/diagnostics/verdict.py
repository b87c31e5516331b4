"""Which draws are overfished, and which show overfishing. Every statement of status starts here."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.missing_draws import MOST_MISSING
from shark_bayes.stock.criteria import Msst, msst_share, status_mean
from shark_bayes.stock.resolved import Stock


class StatusDraws(NamedTuple):
    """By draw. The ratios are means over the status years, and NaN where there are no reference points."""

    ssf_ssfmsy: Floats
    f_fmsy: Floats
    msst: Floats  # as a share of SSF_MSY

    @classmethod
    def joined(cls, parts: Iterable["StatusDraws"]) -> "StatusDraws":
        """The draws of several fits, each of which keeps its own criteria."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def ssf_msst(self) -> Floats:
        return self.ssf_ssfmsy / self.msst

    @property
    def overfished(self) -> Any:
        return self.ssf_msst < 1

    @property
    def overfishing(self) -> Any:
        return self.f_fmsy > 1

    def chances(self, weights: Floats | None = None) -> tuple[float, float]:
        """P(overfished) and P(overfishing); NaN if too many draws have no reference points."""
        missing = np.isnan(self.ssf_ssfmsy) | np.isnan(self.f_fmsy)
        if np.average(missing, weights=weights) > MOST_MISSING:
            return math.nan, math.nan
        kept = ~missing if weights is None else ~missing * weights
        overfished = np.average(self.overfished, weights=kept)
        overfishing = np.average(self.overfishing, weights=kept)
        return float(overfished), float(overfishing)


def status_draws(
    stock: Stock,
    values: Mapping[str, Floats],
    *,
    ssf_year: int | None = None,
    f_year: int | None = None,
    msst: Msst | None = None,
) -> StatusDraws:
    """From ``ssf_ssfmsy``, ``f_fmsy`` and ``m_level``. The keywords override the last years and MSST."""
    return StatusDraws(
        status_mean(stock, "ssf_ssfmsy", values["ssf_ssfmsy"], ssf_year),
        status_mean(stock, "f_fmsy", values["f_fmsy"], f_year),
        msst_share(stock, values["m_level"], msst),
    )


def median_msst(assessment: Assessment) -> float:
    """As a share of SSF_MSY, to mark in figures."""
    return float(np.median(msst_share(assessment.stock, assessment.values["m_level"])))
