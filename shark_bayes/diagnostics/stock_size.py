"""What the R0 profile shows of stock size, and whether the data or the priors show it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shark_bayes.diagnostics.catches import catch_priors
from shark_bayes.diagnostics.profile_check import profile_fault
from shark_bayes.diagnostics.pull import data_parts, profile_at, profile_by_component, supported
from shark_bayes.diagnostics.verdict import status_draws
from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import LABELS, RATIOS, number

#: In log-likelihood units. A plateau this far below the peak, stretching over orders of magnitude of R0,
#: would still hold about 5% of the posterior under a prior that is flat in log R0.
BOUNDING_DROP = 5.0
#: A component is named as a source of a limit if it has this share of all that is lost there.
_NAMED_SHARE = 0.25


def together(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 2 else names)


def against_best(loss: float) -> str:
    return "as well as any other" if loss < 0.05 else f"{loss:.1f} log-likelihood units worse than the best"


@dataclass(frozen=True)
class StockSize:
    """A sound R0 profile, by component, with the fit that it belongs to."""

    assessment: Assessment
    profile: pd.DataFrame

    @property
    def largest(self) -> pd.Series:
        return self.profile.iloc[-1]

    @property
    def lower_limit(self) -> pd.Series:
        return supported(self.profile).iloc[0]

    @property
    def drop(self) -> float:
        """How much worse than the best R0 the largest one fits, by the data and the priors together."""
        return float(-self.largest["total"])

    @property
    def _data_misfit(self) -> float:
        return float(-self.largest[data_parts(self.profile)].sum())

    def _without_catch_priors(self, name: str) -> float:
        """See :mod:`inference.profile_catches`. It is infinite for a stock that has no such prior."""
        return float(self.assessment.groups["r0_profile"].get(f"{name}_without_catch_priors", np.inf))

    @property
    def data_drop(self) -> float:
        """The part of ``drop`` that the data account for by themselves."""
        return min(self._data_misfit, *map(self._without_catch_priors, ("drop", "data_drop")))

    @property
    def bounded_by_data(self) -> bool:
        return min(self.drop, self.data_drop) >= BOUNDING_DROP

    @property
    def bounded_by_priors(self) -> bool:
        return self.drop >= BOUNDING_DROP and not self.bounded_by_data

    @property
    def loss_at_estimate(self) -> float:
        """How much worse than the best R0 its posterior median, or its fixed value, fits."""
        return float(-profile_at(self.profile, np.median(self.assessment.values["r0"]))["total"])

    @property
    def status_name(self) -> str:
        """The measure of status to quote. SSF/SSF0 exists even where the reference points do not."""
        quoted = supported(self.profile)["ssf_ssfmsy"]
        defined = self.assessment.has_reference_points and np.isfinite(quoted).all()
        return "ssf_ssfmsy" if defined else "ssf_ssf0"

    def status_at(self, row: pd.Series) -> str:
        names = RATIOS if self.status_name in RATIOS else [self.status_name]
        names = ["ssf_msst", *names] if "ssf_msst" in row and self.status_name in RATIOS else names
        finite = [name for name in names if np.isfinite(row[name])]
        return together([f"{LABELS[name]} is {number(row[name])}" for name in finite])

    def _priors(self, effort: str) -> dict[str, str]:
        """What to call each component that is not data."""
        added = " (or the terms added to the model)" if self.assessment.added else ""
        names = {
            "catches_and_effort": effort,
            "recruitment": "the prior on recruitment deviations",
            "other": f"the other parameters' priors{added}",
        }
        return {part: name for part, name in names.items() if part in self.profile}

    def _sources(self, row: pd.Series, names: dict[str, str]) -> str:
        losses = (-row[list(names)]).clip(lower=0).sort_values(ascending=False)
        named = losses[losses >= min(_NAMED_SHARE * losses.sum(), losses.max())]
        return together([names[str(part)] for part in named.index])

    @property
    def priors_against_large_stocks(self) -> str:
        unbounded_without = self._without_catch_priors("drop") < BOUNDING_DROP
        if unbounded_without or self.data_drop < BOUNDING_DROP <= self._data_misfit:
            return together(catch_priors(self.assessment.stock))
        return self._sources(self.largest, self._priors("the effort process"))

    def sources_of_limit(self, row: pd.Series) -> str:
        """The data and priors that fit a row of the profile worse than they fit the best R0."""
        own = [kind.label for kind in self.assessment.design.kinds]
        data = {
            part: f"the {part}" if part in own else f"the {part} data" for part in data_parts(self.profile)
        }
        priors = self._priors("the catches under the assumed effort process")
        sources = self._sources(row, data | priors)
        given = catch_priors(self.assessment.stock)
        return f"{sources}, given {together(given)}" if given else sources


def stock_size(assessment: Assessment) -> StockSize | None:
    """None if the posterior has no profile, or one that may not be believed."""
    profile = profile_by_component(assessment)
    return None if profile is None or profile_fault(assessment) else StockSize(assessment, profile)


def r0_is_bounded(assessment: Assessment) -> bool | None:
    """Whether the data bound R0 from above; None if there is no verdict."""
    size = stock_size(assessment)
    return None if size is None else size.bounded_by_data


def resting_on_r0(assessment: Assessment) -> tuple[str, ...]:
    """The status ratios that some R0 which the data allow would put on the other side of their threshold."""
    if assessment.stock.catch_free or not assessment.has_reference_points:
        return ()
    size = stock_size(assessment)
    if size is None or size.bounded_by_priors:
        return RATIOS
    if size.bounded_by_data and assessment.stock.r0.free and size.loss_at_estimate < BOUNDING_DROP:
        return ()
    allowed = supported(size.profile)
    if not size.bounded_by_data:
        allowed = pd.concat([allowed, size.profile.tail(1)])

    status = status_draws(assessment.stock, assessment.values)

    def straddles_one(name: str) -> bool:
        judged = "ssf_msst" if name == "ssf_ssfmsy" and "ssf_msst" in allowed else name
        ratios = pd.Series([*allowed[judged], pd.Series(getattr(status, judged)).median()])
        return bool(ratios.min() <= 1 < ratios.max())

    return tuple(filter(straddles_one, RATIOS))


def profile_omits_additions(assessment: Assessment) -> bool:
    return assessment.attrs["format_version"] == 1 and assessment.attrs["density"] == "pymc"
