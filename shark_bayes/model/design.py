"""A stock as the components from which its model is built."""

import functools
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.batches import Batch
from shark_bayes.model.biology import Biology, Selectivity
from shark_bayes.model.dynamics import Fishery
from shark_bayes.model.effort import EffortFromCatches, EffortWithoutCatches
from shark_bayes.model.effort_inputs import Effort
from shark_bayes.model.feedback import Feedback
from shark_bayes.model.inputs import Array, Values, records_in, with_standard_dtypes
from shark_bayes.model.observations import KINDS, Catches, Indices
from shark_bayes.model.observations.base import BuiltIn, Likelihood
from shark_bayes.model.priors import ParameterInputs, Parameters, members_of, parameter_inputs
from shark_bayes.model.r0 import R0
from shark_bayes.model.recruitment import Recruitment, cohort_years, deviating_years
from shark_bayes.model.status import Status
from shark_bayes.model.variables import DIMS, coordinates
from shark_bayes.stock.arrays import structure_of
from shark_bayes.stock.resolved import Stock


class ModelInputs(NamedTuple):
    """All that the graph sees of a stock; see :mod:`model.inputs`."""

    biology: Biology
    selectivity: Selectivity
    recruitment: Recruitment
    effort: EffortFromCatches | EffortWithoutCatches
    r0: R0
    fishery: Fishery
    cv: ParameterInputs
    observations: tuple[Likelihood, ...]
    status: Status
    maturity_at_age: Array  # for a user's own observations
    feedback: Feedback | None = None  # only the sampler sets it

    def sampled(self) -> dict[str, Any]:
        """By the name of each free variable, the record that declares it and gives its ``sampled_shape``."""
        return {
            each.variable: each
            for each in records_in(self)
            if getattr(each, "sampled_shape", None) is not None
        }


class Design:
    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.effort = Effort(stock)
        self.recruitment = deviating_years(stock)
        kinds = [kind for kind in KINDS if kind.applies_to(stock)]
        self.censuses = list(dict.fromkeys(census for kind in kinds for census in kind.censuses(stock)))
        self.kinds = [kind(stock, self.censuses) for kind in kinds]
        self.catch = next(kind for kind in self.kinds if isinstance(kind, Catches))
        self.index = next(kind for kind in self.kinds if isinstance(kind, Indices))
        #: The kinds of which this stock has any.
        self.observations: list[BuiltIn] = [kind for kind in self.kinds if kind.observed.size]
        #: Where each AR(1) process by year and series has states. Its variables end in `_rho`, `_sd`, `_dev`.
        self.processes = {"effort": self.effort.cells, "catchability": self.index.drifting}

    @functools.cached_property
    def parameters(self) -> Parameters:
        stock = self.stock
        return {
            "r0": stock.r0,
            **Recruitment.parameters(stock),
            **Biology.parameters(stock),
            "cv": stock.cv,
            **Selectivity.parameters(stock),
            **self.effort.parameters(),
            **{name: given for kind in self.kinds for name, given in kind.parameters().items()},
        }

    def prior_medians(self) -> Values:
        """One draw, with no deviations in recruitment."""
        medians = {
            name: floats([[each.median for each in given] if isinstance(given, list) else given.median])
            for name, given in self.parameters.items()
        }
        return medians | {
            "recruitment_dev": np.zeros((1, self.stock.years.size)),
            "initial_f": floats([[each.typical_f for each in self.stock.initial_fishing]]),
            "initial_age_dev": np.zeros((1, self.stock.biology.ages.size)),
        }

    def labels(self, name: str) -> list[str]:
        """Of the members of a parameter that has a dimension."""
        return coordinates(self.stock)[DIMS[name][0]]

    @functools.cached_property
    def stored(self) -> list[str]:
        """The variables of the posterior: all but those that are switched off or merely repeat an input."""
        left_out = {"start_depletion", "catch_rho"} - set(self.parameters)
        for name, given in self.parameters.items():
            if not any(member.free for member in members_of(given)):
                left_out.add(name)
        left_out -= {"r0", self.stock.productivity_measure, "cv", "q", "effort_level"}
        deviating = {"recruitment_dev": self.recruitment, "catchability_dev": self.index.drifting}
        left_out |= {name for name, cells in deviating.items() if not cells.size}
        if cohort_years(self.stock)[0] == self.stock.first_year:
            left_out.add("initial_age_dev")
        return [name for name in DIMS if name not in left_out]

    @functools.cached_property
    def inputs(self) -> ModelInputs:
        """R0 is in its plain coordinate here; :func:`build.model_inputs` gives the one that is sampled."""
        stock = self.stock
        scalars = parameter_inputs({"r0": stock.r0, "cv": stock.cv}, DIMS)
        structure = structure_of(stock, self.censuses)._replace(driver=self.effort.drivers())
        inputs = ModelInputs(
            biology=Biology.of(stock),
            selectivity=Selectivity.of(stock),
            recruitment=Recruitment.of(stock),
            effort=self.effort.inputs(),
            r0=R0(scalars["r0"]),
            fishery=Fishery(structure, floats([fleet.unit_size for fleet in stock.fleets])),
            cv=scalars["cv"],
            observations=tuple(kind.inputs for kind in self.kinds if kind.inputs is not None),
            status=Status.of(stock),
            maturity_at_age=stock.biology.maturity,
        )
        return with_standard_dtypes(inputs)

    def batch(self, values: Values) -> Batch:
        inputs = self.inputs
        return Batch(values, inputs.biology, inputs.selectivity, inputs.recruitment, inputs.fishery)
