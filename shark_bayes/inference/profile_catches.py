"""Whether the data would still rule out a large stock if nothing were assumed about the uncertain catches.

A large stock fits badly when the catches are too small to deplete it. They may be kept small only by the
prior on a catch multiplier, or on the effort level of a fleet with no recorded catch. The misfit then appears
in the data, although the bound comes from that prior. So the best and the largest R0 are fitted again without
those priors. They are also fitted without any equilibrium catch, which gives R0 only if initial F is known.
"""

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.density import Density
from shark_bayes.model.effort import EffortFromCatches
from shark_bayes.model.observations.base import Likelihood
from shark_bayes.model.observations.tabled import LogNormalErrors, TableInputs
from shark_bayes.model.priors import FAR, LOGGED, ParameterInputs
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH

#: An observation with this sd on the log scale has no weight.
_NO_WEIGHT_SD = 1e4


def _flattened(parameter: ParameterInputs, members: object = True) -> ParameterInputs:
    """With the priors of those of its ``members`` that are estimated made flat in the log, without bounds."""
    prior = parameter.prior
    if prior is None:
        return parameter
    chosen = np.asarray(members)
    if chosen.ndim and parameter.estimated is not None:
        chosen = chosen[parameter.estimated]
    flat = {"precision": 0.0, "a": 1.0, "b": 1.0, "kind": LOGGED, "lower": -FAR, "upper": FAR}
    changes = {
        field: np.where(chosen, value, getattr(prior, field))
        for field, value in flat.items()
        if getattr(prior, field) is not None
    }
    return parameter._replace(prior=prior._replace(**changes))


def _unless_equilibrium_catches(kind: Likelihood) -> Likelihood:
    if isinstance(kind, TableInputs) and kind.name == EQUILIBRIUM_CATCH:
        return kind._replace(errors=LogNormalErrors(np.full(kind.observed.shape, _NO_WEIGHT_SD)))
    return kind


def without_catch_priors(density: Density) -> Density | None:
    """None if the model has neither kind of prior, and no equilibrium catch."""
    stock = density.design.stock
    effort = density.inputs.effort
    assert isinstance(effort, EffortFromCatches)
    effort_only = np.array([fleet.effort_only and fleet.level.free for fleet in stock.fleets])
    if effort.multipliers is None and not effort_only.any() and EQUILIBRIUM_CATCH not in stock.tables:
        return None
    effort = effort._replace(
        priors=effort.priors._replace(level=_flattened(effort.priors.level, effort_only))
    )
    if multipliers := effort.multipliers:
        effort = effort._replace(
            multipliers=multipliers._replace(parameter=_flattened(multipliers.parameter))
        )
    observations = tuple(map(_unless_equilibrium_catches, density.inputs.observations))
    return density.with_inputs(effort=effort, observations=observations)


def along_multipliers(density: Density) -> Floats:
    """The change in the coordinates that raises the log of every catch multiplier by 1."""
    effort = density.inputs.effort
    assert isinstance(effort, EffortFromCatches)
    change = np.zeros(density.start.size)
    if effort.multipliers and effort.multipliers.parameter.prior:
        change[density.places["catch_multiplier"]] = 1 / effort.multipliers.parameter.prior.width
    return change
