"""The profile of the likelihood over R0: what the data say about stock size without its prior."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import PROCESSES, Density
from shark_bayes.inference.profile_catches import along_multipliers, without_catch_priors
from shark_bayes.inference.profile_optimiser import LogDensity, maximise
from shark_bayes.inference.profile_search import PLAIN_LOSS, ProfileSearch
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.observations.base import plain_name
from shark_bayes.model.variables import STATUS, Values, coordinates
from shark_bayes.stock.criteria import msst_share, status_mean

#: A stock smaller than every draw has no bearing on a verdict if it fits so much worse than the best.
_TELLING_LOSS = 10


class _HeldR0:
    """The model without R0's prior, as a function of its other coordinates at a given log R0."""

    def __init__(self, density: Density) -> None:
        self.is_free = "r0" in density.places
        #: Which of the model's coordinates are not R0.
        self.others = np.ones(density.start.size, bool)
        if self.is_free:
            self.others[density.places["r0"]] = False
            density = density.with_r0(density.inputs.r0.without_prior())
        self._density = density
        self._fixed_at = functools.cache(
            lambda log_r0: density.with_r0(density.inputs.r0.fixed_at(np.exp(log_r0)))
        )

    def _model(self, log_r0: float) -> Density:
        return self._density if self.is_free else self._fixed_at(log_r0)

    def _whole(self, log_r0: float, point: Floats) -> Floats:
        whole = np.full(self.others.size, log_r0)
        whole[self.others] = point
        return whole

    def density_at(self, log_r0: float) -> LogDensity:
        model = self._model(log_r0)

        def log_density(point: Floats) -> tuple[float, Floats]:
            value, gradient = model(self._whole(log_r0, point))
            return value, gradient[self.others]

        return log_density

    def records(self, log_r0: float, point: Floats) -> Values:
        return self._model(log_r0).records(self._whole(log_r0, point)[None])


def _status(design: Design, records: Values) -> dict[str, Any]:
    stock = design.stock
    values = derive(design, completed(design, records))
    status = {name: status_mean(stock, name, values[name]) for name in STATUS}
    if stock.msst != 1:
        status["ssf_msst"] = status["ssf_ssfmsy"] / msst_share(stock, values["m_level"])
    return {name: ("r0", ratios) for name, ratios in status.items()}


def _components(design: Design, records: Values) -> dict[str, Any]:
    """The log likelihood of each kind of data, by series for catches and indices, and of each process."""
    totals = {name: terms.reshape(len(terms), -1).sum(axis=1) for name, terms in records.items()}
    parts: dict[str, Any] = {
        f"{plain_name(name.split('/')[1])}_log_likelihood": ("r0", total)
        for name, total in totals.items()
        if name.startswith("log_likelihood/")
    }
    for kind in design.observations:
        if kind.series_dim:
            members = np.equal.outer(kind.series, coordinates(design.stock)[kind.series_dim])
            by_series = records[f"log_likelihood/{kind.name}"] @ members
            parts[f"{plain_name(kind.name)}_log_likelihood"] = (("r0", kind.series_dim), by_series)
    for process, variables in PROCESSES.items():
        if terms := [totals[key] for name in variables if (key := f"log_prior/{name}") in totals]:
            parts[f"{process}_log_prior"] = ("r0", sum(terms))
    return parts


def _drops_without_catch_priors(density: Density, search: ProfileSearch, largest: float) -> dict[str, Any]:
    """How much worse the log R0 ``largest`` then fits than the best, in total and in the data."""
    loosened = without_catch_priors(density)
    if loosened is None:
        return {}
    held = _HeldR0(loosened)
    best = min(search.grid, key=search.loss)
    best_point = search.optima[best].point
    scaled_up = best_point + (largest - best) * along_multipliers(density)[held.others]
    own_states = [f"log_likelihood/{kind.name}" for kind in density.design.kinds if kind.has_own_states]

    def heights(log_r0: float, starts: list[Floats]) -> Floats:
        optima = [maximise(held.density_at(log_r0), start, search.root, -np.inf) for start in starts]
        optimum = max(optima, key=lambda each: each.log_density)
        records = held.records(log_r0, optimum.point)
        data = [name for name in records if name.startswith("log_likelihood/") and name not in own_states]
        return np.array([optimum.log_density, sum(records[name].sum() for name in data)])

    total, data = heights(best, [best_point]) - heights(largest, [search.optima[largest].point, scaled_up])
    return {"drop_without_catch_priors": ((), total), "data_drop_without_catch_priors": ((), data)}


def r0_profile(density: Density, points: Floats, r0: Floats) -> xr.Dataset:
    """The best log density, its parts and the status at fixed values of R0.

    ``points`` are the posterior's (draw, coordinate), and ``r0`` is the R0 of each. The other parameters are
    maximised in the sampler's coordinates, which stands in for integrating them out: on their natural scale
    the overall CV would shrink to fit the catches exactly. ``complete`` is 0 if the optimiser did not
    converge at some R0 that matters, or could not reach large stocks.
    """
    design = density.design
    stock = design.stock
    held = _HeldR0(density)
    published = stock.published.estimates.get("r0", np.inf) if stock.published else np.inf
    search = ProfileSearch(held.density_at, points[:, held.others], np.log(r0))
    optima = search.run(density.start[held.others], np.log(published))
    kept = {at: optimum for at, optimum in optima.items() if np.isfinite(optimum.log_density)} or optima
    # Below the minimum feasible R0 there may be no optimum to find.
    needed = [at for at in kept if at >= np.log(r0.min()) or search.loss(at) < _TELLING_LOSS]
    far_enough = max(kept) >= search.reach or search.loss(max(kept)) > PLAIN_LOSS
    complete = far_enough and all(optima[at].converged for at in needed)
    rows = [held.records(at, optimum.point) for at, optimum in kept.items()]
    records = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
    profile = {
        "log_density": ("r0", [optimum.log_density for optimum in kept.values()]),
        "complete": ((), int(complete)),
        "mode_gain": ((), search.mode_gain),
        **_drops_without_catch_priors(density, search, max(kept)),
    }
    return xr.Dataset(
        profile | _status(design, records) | _components(design, records),
        coords={"r0": np.exp(list(kept)), "fleet": stock.fleet_names, "index": stock.index_names},
    )
