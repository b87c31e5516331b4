"""How long and how carefully to sample."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from shark_bayes.errors import InputError, Problem

#: A trajectory of depth d has at most 2^d - 1 leapfrog steps. This is the usual limit of NUTS.
FULL_DEPTH = 10
MOST_DRAWS = 10**6


@dataclass(frozen=True)
class Settings:
    seed: int = 1
    chains: int = 4
    draws: int = 1000
    tune: int = 300
    target_accept: float = 0.9
    #: Whether the sampler may change the others in order to converge: to extend its chains, or restart once.
    retry: bool = False

    @classmethod
    def asked(cls, seed: int = 1, **options: Any) -> Self:
        """As a user gave them. With no option but the seed, it is left to us to reach convergence."""
        given = {name: value for name, value in options.items() if value is not None}
        return cls(seed, **given, retry=not given)

    def __post_init__(self) -> None:
        limits = {
            "seed": (0, 2**63 - 1),
            "chains": (1, 64),
            "draws": (10, MOST_DRAWS),
            "tune": (10, MOST_DRAWS),
        }
        problems = [
            Problem("", name, f"{value!r} is not allowed.", f"Give a whole number from {low} to {high:,}.")
            for name, (low, high) in limits.items()
            if not (isinstance(value := getattr(self, name), Integral) and low <= int(value) <= high)
        ]
        if not 0 < self.target_accept < 1:
            cause = f"{self.target_accept} is not a probability."
            problems.append(Problem("", "target_accept", cause, "Give a value such as 0.95."))
        if problems:
            raise InputError(*problems)
        for name in limits:
            object.__setattr__(self, name, int(getattr(self, name)))
        object.__setattr__(self, "target_accept", float(self.target_accept))
        object.__setattr__(self, "retry", bool(self.retry))
