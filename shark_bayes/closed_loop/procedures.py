"""Management procedures, and the rules by which they set a total allowable catch (TAC) from data."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.advice.scenarios import MOST_CATCH, Scenario
from shark_bayes.arguments import one_of, within
from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.errors import refuse

#: The index is averaged over its latest few points, and its slope is fitted to a few more.
MEAN_POINTS = 3
SLOPE_POINTS = 5
#: The least and greatest θ of each rule.
THETA = {
    "index_target": (1e-6, 1e6),
    "index_ratio": (0, 1e6),
    "index_slope": (-10, 10),
    "hockey_stick": (0, 100),
    "constant_catch": (0, MOST_CATCH),
    "constant_effort": (0, 100),
    "f_msy": (0, 100),
}


class Observed(NamedTuple):
    """All that a rule may know. The built-in rules take many replicates at once, on a first axis."""

    year: int  # the first for which the TAC is being set
    years: Ints  # of the data: from the fit's first year to ``year`` less the lag
    indices: Floats  # the index in each of those years; NaN where it was not observed
    catches: Floats  # the managed fleets' reported landings in each
    tac: Any  # the last TAC; at first, the last catch
    index_ref: float  # the mean over the last five fitted years
    catch_ref: float  # the same


def _latest(data: Observed, count: int) -> tuple[Ints, Floats]:
    """The years of the latest index points, and I / Iref in them. Every replicate has the same gaps."""
    seen = np.flatnonzero(np.isfinite(data.indices[0]))[-count:]
    return data.years[seen], data.indices[:, seen] / data.index_ref


def relative_index(data: Observed) -> Floats:
    """Ī / Iref."""
    return _latest(data, MEAN_POINTS)[1].mean(axis=1)


def index_target(data: Observed, theta: float) -> Floats:
    """TAC = T (Ī / Iref) / θ, with T the last TAC."""
    return data.tac * relative_index(data) / theta


def index_ratio(data: Observed, theta: float) -> Floats:
    """TAC = θ Ī Cref / Iref."""
    return theta * relative_index(data) * data.catch_ref


def index_slope(data: Observed, theta: float) -> Floats:
    """TAC = T exp(s - θ), with s the least-squares slope of I / Iref, a year."""
    years, relative = _latest(data, SLOPE_POINTS)
    centred = years - years.mean()
    slope = (relative * centred).sum(axis=1) / (centred**2).sum()
    return data.tac * np.exp(np.minimum(slope - theta, math.log(MOST_CATCH)))


INDEX_RULES = {rule.__name__: rule for rule in (index_target, index_ratio, index_slope)}


def limited(tac: Floats, last: Floats, max_change: float) -> Floats:
    """A TAC within a share ``max_change`` of the last. A closed fishery may reopen at any TAC."""
    reach = np.multiply(last, max_change, out=np.full_like(last, np.inf), where=last > 0)
    return np.minimum(np.clip(tac, last - reach, last + reach), MOST_CATCH)


def ask_function(name: str, function: Callable[[Observed], float], data: Observed) -> Floats:
    """Each replicate's TAC from a user's function, which is given copies of that replicate's data."""
    tacs = np.empty(len(data.tac))
    place = f"procedure '{name}', year {data.year}"
    for row in range(tacs.size):
        own = data._replace(
            years=data.years.copy(),
            indices=data.indices[row].copy(),
            catches=data.catches[row].copy(),
            tac=float(data.tac[row]),
        )
        try:
            tac: Any = function(own)
        except Exception as error:
            cause = f"The function raised {type(error).__name__}: {str(error).rstrip('.')}."
            raise refuse("", place, cause, "Correct the function.") from error
        if isinstance(tac, bool) or not isinstance(tac, Real) or not 0 <= float(tac) < math.inf:
            cause = f"The function returned {repr(tac)[:60]}."
            raise refuse("", place, cause, "Return the TAC as one finite number, 0 or more.")
        tacs[row] = tac
    return tacs


@dataclass(frozen=True)
class Procedure:
    """A management procedure for :func:`mse` to test.

    Parameters
    ----------
    rule : str or function
        "index_target", "index_ratio", "index_slope", "hockey_stick" or "constant_catch", which set a TAC;
        "constant_effort" (the default); or "f_msy", a reference that knows the true stock. A function takes
        the observed data and returns the next TAC. The data have ``year``, ``years``, ``indices``,
        ``catches``, ``tac``, ``index_ref`` and ``catch_ref``.
    name : str
        By default the rule's.
    theta : float
        The rule's parameter: the catch of "constant_catch", the multiple of current effort of
        "constant_effort", and the multiple of F_MSY of "hockey_stick" and "f_msy". If it is left out, it is
        tuned or takes a default.
    limit, trigger : float
        The estimated SSF/SSF_MSY at which the hockey stick's F is 0, and at which it is in full.
    min_length, max_length, release, release_survival, applies_to
        Size limits and release, as in :class:`Scenario`. They apply to the managed fleets by default.

    Examples
    --------
    >>> Procedure("index_ratio", theta=0.5)
    >>> Procedure(name="retention_ban", release=1, release_survival=0.7)
    >>> Procedure(lambda data: 0.9 * data.tac, name="phase_out")
    """

    rule: str | Callable[[Any], float] = "constant_effort"
    _: KW_ONLY
    name: str = ""
    theta: float | None = None
    limit: float = 0.4
    trigger: float = 1.0
    min_length: float | None = None
    max_length: float | None = None
    release: float | None = None
    release_survival: float | None = None
    applies_to: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise refuse("", "name", f"{self.name!r} is not text.", "Put it in quotes.")
        if callable(self.rule):
            name = getattr(self.rule, "__name__", "function")
            if self.theta is not None:
                raise refuse("", "theta", "A function takes no theta.", "Leave it out.")
        else:
            name = one_of(self.rule, "rule", THETA)
            if self.theta is not None:
                object.__setattr__(self, "theta", within(self.theta, "theta", *THETA[name]))
        if within(self.limit, "limit", 0, 100) >= within(self.trigger, "trigger", 0, 100):
            raise refuse("", "limit", "This is not below the trigger.", "Give, say, 0.4 and 1.")
        if self.rule != "hockey_stick" and (self.limit, self.trigger) != (Procedure.limit, Procedure.trigger):
            raise refuse("", "limit and trigger", "Only a hockey stick has these.", "Leave them out.")
        object.__setattr__(self, "name", self.name or name)
        object.__setattr__(self, "applies_to", self.measures.applies_to)

    @property
    def measures(self) -> Scenario:
        """Its size limits and release."""
        return Scenario(
            self.name,
            min_length=self.min_length,
            max_length=self.max_length,
            release=self.release,
            release_survival=self.release_survival,
            applies_to=self.applies_to,
        )

    @property
    def sets_tac(self) -> bool:
        return self.rule not in ("constant_effort", "f_msy")


NO_FISHING = Procedure("f_msy", name="no_fishing", theta=0)
F_MSY_REFERENCE = Procedure("f_msy", name="reference_f", theta=0.75)
