"""The priors on M and productivity that follow from an uncertain life history."""

import math
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.population.demography import ESTIMATORS, intrinsic_rate
from shark_bayes.population.life_history import fecundity_per_recruit, length_at_age
from shark_bayes.readers import spec
from shark_bayes.readers.age_table import CM, AgeTable
from shark_bayes.readers.reading import Reading
from shark_bayes.stock.priors import Parameter, Prior, as_parameter, lognormal
from shark_bayes.stock.resolved import Biology

_DRAWS = 4096
_TRAITS = ("litter_size", "breeding_interval", "age_at_maturity", "longevity", "linf", "k")
#: Each draw takes these from a column of one fixed, even sample, so a stock always gets the same priors.
_COLUMNS = (*_TRAITS, "estimator", "m_error", "pup_survival")
#: With fewer draws than this that replace themselves, the inputs contradict the stock's existence.
_LEAST_VIABLE = 0.05


def with_medians(given: spec.StockFile) -> spec.StockFile:
    """With the litter size and breeding interval that [life_history] leaves to [demography]."""
    if (traits := given.demography) is None:
        return given
    life = given.life_history
    filled = dict[str, Any]()
    for name in ("litter_size", "breeding_interval"):
        if (trait := getattr(traits, name)) is not None and name not in life.model_fields_set:
            filled[name] = as_parameter(trait).median
    if life.file or life.pups is not None or life.fecundity_by_weight:
        filled.pop("litter_size", None)
    filled |= {"m": 1.0} if traits.m and "m" not in life.model_fields_set else {}  # the estimators replace it
    return given.model_copy(update={"life_history": life.model_copy(update=filled)})


class _Draws:
    """Of each trait (draw, 1), and of what follows at each age (draw, age), from age 0."""

    def __init__(self, reading: Reading, given: spec.Demography, biology: Biology) -> None:
        from scipy.stats import qmc

        self.reading = reading
        self.given = given
        self.biology = biology
        self.life = reading.spec.life_history
        self.ages = np.arange(biology.ages[-1] + 1.0)
        columns = qmc.Sobol(len(_COLUMNS), seed=0).random(_DRAWS).T[..., None]
        self.shares = dict(zip(_COLUMNS, columns, strict=True))
        growth = self.life.growth
        mature = np.maximum.accumulate(biology.maturity / biology.maturity.max())
        litter = np.average(biology.pups, weights=biology.maturity) * self.life.breeding_interval
        #: As [life_history] has them.
        self.stated: dict[str, Any] = {
            "litter_size": litter / self.life.female_share,
            "breeding_interval": self.life.breeding_interval,
            "age_at_maturity": np.interp(0.5, np.r_[0, mature], np.r_[biology.ages[0] - 1, biology.ages]),
            **({"linf": growth.linf, "k": growth.k} if growth else {}),
        }
        self.traits = self.stated | {
            name: reading.parameter(trait, f"demography.{name}").quantile(self.shares[name])
            for name in _TRAITS
            if (trait := getattr(given, name)) is not None
        }

    def _length(self, traits: dict[str, Any], ages: Any) -> Any:
        assert self.life.growth is not None
        return length_at_age(ages, traits["linf"], traits["k"], min(self.life.growth.t0, 0.25))

    def age_at_maturity(self) -> Any:
        """If it is given by length, it moves with growth."""
        by_length = getattr(self.life.maturity, "by", "age") == "length" and self.life.growth
        if self.given.age_at_maturity is not None or not by_length:
            return self.traits["age_at_maturity"]
        reached = self._length(self.stated, self.stated["age_at_maturity"]) / self.traits["linf"]
        return by_length.t0 - np.log1p(-np.minimum(reached, 0.99)) / self.traits["k"]

    def fecundity(self) -> Floats:
        biology = self.biology
        later = self.age_at_maturity() - self.stated["age_at_maturity"]
        maturity = np.interp(biology.ages - later, biology.ages, biology.maturity) * (biology.ages > 0)
        litter, interval = (self.traits[n] / self.stated[n] for n in ("litter_size", "breeding_interval"))
        return maturity * biology.pups * litter / interval

    def m(self, names: list[str]) -> Floats:
        """Each draw takes one of the estimators, and an error about it."""
        traits = self.traits | {"age_at_maturity": self.age_at_maturity()}
        growth = self.life.growth
        if growth and (self.life.length_weight is not None):
            power = self.life.length_weight.b
            middle = self.ages + 0.5
            oldest = self._length(self.stated, self.ages[-1])
            traits["weight"] = (
                1000 * self.biology.weight[-1] * (self._length(traits, middle) / oldest) ** power
            )
        traits |= {"linf": traits["linf"] * CM[growth.unit]} if growth else {}
        found = []
        for name in names:
            if lacking := [need for need in ESTIMATORS[name].needs if need not in traits]:
                remedy = "Give demography.longevity, or life_history.growth and length_weight, or drop it."
                raise self.reading.error("demography.m", f"'{name}' needs the {lacking[0]}.", remedy)
            m = ESTIMATORS[name].m(*(traits[need] for need in ESTIMATORS[name].needs))
            found.append(np.broadcast_to(m, (_DRAWS, self.ages.size)))
        chosen = (self.shares["estimator"][:, 0] * len(names)).astype(int)
        error = as_parameter(lognormal(1, self.given.m_log_sd)).quantile(self.shares["m_error"])
        return np.array(found)[chosen, np.arange(_DRAWS)] * error


def _check(reading: Reading, given: spec.Demography, biology: Biology) -> None:
    life = reading.spec.life_history
    recruitment = reading.spec.recruitment
    needs = {need for name in given.m for need in ESTIMATORS[name].needs}
    faults = {
        "recruitment": (
            recruitment.alpha is not None or recruitment.steepness is not None,
            "Productivity is given here, and follows from [demography] too.",
            "Remove alpha or steepness; pup_survival may stay.",
        ),
        "demography": (
            not biology.counts_pups,
            "Productivity cannot be known without a count of pups.",
            "Give litter_size.",
        ),
        "demography.m": (
            given.m and ("m" in reading.stated_life or isinstance(life.m_multiplier, Prior)),
            "M is given under [life_history] too.",
            "Keep one; a fixed m_multiplier may stay.",
        ),
        "demography.longevity": (
            given.longevity is not None and "longevity" not in needs,
            "Longevity acts through an estimator of M, and none here uses it.",
            'Add one to demography.m, such as "hamel_cope".',
        ),
        "life_history.growth": (
            life.growth is None and (given.linf is not None or given.k is not None),
            "[demography] varies the growth, but none is given.",
            "Give it here too.",
        ),
    }
    for place, (wrong, cause, remedy) in faults.items():
        if wrong:
            raise reading.error(place, cause, remedy)


def _lognormal_of(draws: Floats) -> Parameter:
    low, middle, high = np.quantile(np.log(draws), [0.1587, 0.5, 0.8413])
    mu, sigma = (float(f"{value:.6g}") for value in (middle, (high - low) / 2))
    return Parameter(dist="lognormal", mu=mu, sigma=max(sigma, 1e-3), lower=0)


def from_demography(table: AgeTable, biology: Biology, given: spec.Demography) -> tuple[Biology, Parameter]:
    """The biology with M and its prior from the estimators, if there are any; and the prior on alpha."""
    reading = table.reading
    first = biology.first_age
    life = table.reading.spec.life_history
    _check(reading, given, biology)
    draws = _Draws(reading, given, biology)
    if given.m:
        from_age_0 = draws.m(list(given.m)) * biology.m_level.median
    else:
        youngest = m0 if (m0 := table.at_age_zero(life.m)) > 0 else biology.m_shape[0]
        from_age_0 = (
            biology.m_level.quantile(draws.shares["m_error"]) * np.r_[[youngest] * first, biology.m_shape]
        )
    m = from_age_0[:, first:]
    fecundity = draws.fecundity()
    survival = np.exp(-from_age_0[:, 0] * first)
    if (stated := reading.spec.recruitment.pup_survival) is not None:
        survival = reading.parameter(stated, "recruitment.pup_survival", 0, 1).quantile(
            draws.shares["pup_survival"][:, 0]
        )
    alpha = survival * fecundity_per_recruit(m, fecundity, biology.pupping_month) + 1e-300
    if not (viable := alpha > 1).mean() >= _LEAST_VIABLE:
        cause = f"Only {viable.mean():.1%} of these life histories replace themselves."
        raise reading.error(
            "demography", cause, "Check the traits; most estimators of M run high for sharks."
        )
    if given.m:
        shape = np.array([float(f"{value:.6g}") for value in np.exp(np.log(m[viable]).mean(axis=0))])
        level = _lognormal_of(np.exp(np.log(m[viable] / shape).mean(axis=1)))
        males = biology.males
        if males:  # their own M, if stated, holds at the prior's median
            own = life.males is not None and life.males.m is not None
            males = males.replace(m_shape=males.m_shape / level.median if own else shape)
        biology = biology.replace(m_shape=shape, m_level=level, males=males)
    if "peterson_wroblewski" in given.m:
        reading.assumed["M from weight"] = (
            "peterson_wroblewski applies 1.92, the coefficient for dry weight, to whole weight. That makes "
            "its M 1.5 times that of peterson_wroblewski_wet (1.28), and the stock much less productive."
        )
    r = intrinsic_rate(alpha, m, fecundity, biology.ages, biology.pupping_month)[viable]
    low, middle, high = np.quantile(r, [0.05, 0.5, 0.95])
    reading.assumed["life history"] = (
        f"[demography] gives the prior{'s on M and' if given.m else ' on'} alpha. "
        f"{1 - viable.mean():.0%} of its life histories cannot replace themselves; in the rest the intrinsic "
        f"rate of increase is {middle:.3g} a year (90% interval {low:.3g} to {high:.3g})."
    )
    return biology, _lognormal_of(alpha).within(1, math.inf)
