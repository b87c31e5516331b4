"""Priors as a stock file writes them, and parameters as the model reads them."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, model_validator

Positive = Annotated[float, Field(gt=0)]

_KEYS: dict[str, list[set[str]]] = {
    "normal": [{"mean", "sd"}, {"mean", "cv"}],
    "lognormal": [{"median", "cv"}, {"median", "log_sd"}, {"mode", "cv"}, {"mode", "log_sd"}],
    "uniform": [set()],
    "loguniform": [set()],
    "beta": [{"a", "b"}],
}


class Section(BaseModel):
    """A table of the stock file. Unknown keys are errors, so a misspelt one is never ignored."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Prior(Section):
    """A prior. `lower` and `upper` truncate any distribution."""

    dist: Literal["normal", "lognormal", "uniform", "loguniform", "beta"]
    mean: float | None = None
    sd: Positive | None = None
    median: Positive | None = None
    mode: Positive | None = None
    """The peak of a lognormal's density, in place of its median."""
    cv: Positive | None = None
    log_sd: Positive | None = None
    a: Positive | None = None
    b: Positive | None = None
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        forms = _KEYS[self.dist]
        given = set(self.model_dump(exclude_none=True)) - {"dist", "lower", "upper"}
        if "uniform" in self.dist and (given or self.lower is None or self.upper is None):
            raise ValueError(f"A {self.dist} prior takes lower and upper.|Give both, and nothing else.")
        if given not in forms:
            wanted = ", or ".join(" and ".join(sorted(form, key=lambda key: key[0] != "m")) for form in forms)
            raise ValueError(f"These keys do not define a {self.dist} prior.|Give {wanted}.")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("lower is not below upper.|Swap them, or give a plain number to fix the value.")
        if self.dist == "loguniform" and not (self.lower or 0) > 0:
            raise ValueError("A loguniform prior cannot reach 0.|Give a positive lower.")
        if self.dist == "normal" and self.cv is not None and self.mean == 0:
            raise ValueError("A CV means nothing at a mean of 0.|Give sd.")
        return self


def shape_of(value: Any) -> str:
    """Which member of a union a TOML value is meant as, so that errors speak of that one alone."""
    if isinstance(value, dict | BaseModel):
        return "<table>"
    return "<list>" if isinstance(value, list) else "<text>" if isinstance(value, str) else "<number>"


def either(expected: str) -> Discriminator:
    message = f"This must be {expected}.|Correct it."
    return Discriminator(shape_of, custom_error_type="shape", custom_error_message=message)


Number = Annotated[float, Tag("<number>")]
NumberOrPrior = Annotated[Number | Annotated[Prior, Tag("<table>")], either("a number or a prior")]


class Parameter(BaseModel):
    """A fixed number, or a prior truncated to the values that make sense.

    ``mu`` and ``sigma`` are the value (fixed), mean and sd (normal), those of the log (lognormal),
    or a and b (beta).
    """

    model_config = ConfigDict(frozen=True)

    dist: Literal["fixed", "normal", "lognormal", "uniform", "loguniform", "beta"] = "fixed"
    mu: float = 0.0
    sigma: float = 0.0
    lower: float | None = None
    upper: float | None = None

    @property
    def free(self) -> bool:
        return self.dist != "fixed"

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    def within(self, lower: float, upper: float) -> Self:
        low = max(self.bounds[0], lower)
        high = min(self.bounds[1], upper)
        update = {"lower": low if low > -math.inf else None, "upper": high if high < math.inf else None}
        return self.model_copy(update=update)

    def cdf(self, value: Any) -> Any:
        """The distribution function before truncation."""
        from scipy import special

        low, high = self.bounds
        if self.dist == "beta":
            return special.betainc(self.mu, self.sigma, value)
        if self.dist.startswith("log"):
            with np.errstate(divide="ignore"):
                value = np.log(value)
                low = np.log(low)
                high = np.log(high)
        if "uniform" in self.dist:
            return np.clip((value - low) / (high - low), 0, 1)
        return special.ndtr((value - self.mu) / self.sigma)

    @property
    def mass(self) -> float:
        """The share of the untruncated distribution that lies within the bounds."""
        low, high = self.bounds
        return float(self.cdf(high) - self.cdf(low)) if low < high else 0.0

    def quantile(self, probability: Any) -> Any:
        from scipy import special

        if not self.free:
            return self.mu + 0 * probability
        low, high = self.bounds
        if self.dist == "uniform":
            return low + probability * (high - low)
        if self.dist == "loguniform":
            return low * (high / low) ** probability
        share = self.cdf(low) + probability * self.mass
        if self.dist == "beta":
            return special.betaincinv(self.mu, self.sigma, share)
        value = self.mu + self.sigma * special.ndtri(share)
        return np.exp(value) if self.dist == "lognormal" else value

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def __str__(self) -> str:
        low, high = self.bounds
        if not self.free:
            return f"fixed at {self.mu:.4g}"
        if "uniform" in self.dist:
            return f"{self.dist} from {low:.3g} to {high:.3g}"
        if self.dist == "lognormal":
            shape = f"median {math.exp(self.mu):.3g}, log-sd {self.sigma:.3g}"
        else:
            shape = ("a {:.3g}, b {:.3g}" if self.dist == "beta" else "mean {:.3g}, sd {:.3g}").format(
                self.mu, self.sigma
            )
        return f"{self.dist} ({shape})" + (f" within {low:.3g} to {high:.3g}" if self.mass < 1 else "")


def fixed(value: float) -> Parameter:
    return Parameter(mu=value)


def log_sd_of(cv: Any) -> Any:
    return np.sqrt(np.log1p(np.square(cv)))


def as_parameter(given: float | Prior) -> Parameter:
    if not isinstance(given, Prior):
        return fixed(given)
    mu = given.a or 0.0
    sigma = given.b or 0.0
    if given.mean is not None:
        mu = given.mean
        sigma = given.sd or abs(given.mean * (given.cv or 0))
    elif given.median is not None:
        mu = math.log(given.median)
        sigma = given.log_sd or float(log_sd_of(given.cv))
    elif given.mode is not None:
        sigma = given.log_sd or float(log_sd_of(given.cv))
        mu = math.log(given.mode) + sigma**2
    support = {"lognormal": (0, math.inf), "beta": (0, 1)}.get(given.dist, (-math.inf, math.inf))
    prior = Parameter(dist=given.dist, mu=mu, sigma=sigma, lower=given.lower, upper=given.upper)
    return prior.within(*support)


def lognormal(median: float, log_sd: float) -> Prior:
    return Prior(dist="lognormal", median=median, log_sd=log_sd)


def is_flat(prior: Parameter) -> bool:
    """Whether a prior spans so many orders of magnitude that it is a way of saying nothing."""
    return prior.dist == "loguniform" and prior.bounds[1] > 1e12 * prior.bounds[0]
