"""A stock as the named arrays from which its model is built."""

import functools

import numpy as np

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.model.dynamics import structure_inputs
from shark_bayes.model.effort import Effort
from shark_bayes.model.observations import KINDS, Catches, Indices
from shark_bayes.model.observations.base import BuiltIn
from shark_bayes.model.priors import prior_inputs
from shark_bayes.model.recruitment import deviating_years, recruitment_inputs, recruitment_parameters
from shark_bayes.model.status import status_inputs
from shark_bayes.model.variables import DIMS, Values, coordinates
from shark_bayes.population.structure import seasons
from shark_bayes.stock.arrays import gear_inputs, gears_at, selectivity_terms, structure_of
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock


class Design:
    def __init__(self, stock: Stock) -> None:
        self.stock, self.effort, self.recruitment = stock, Effort(stock), deviating_years(stock)
        self.kinds = [kind(stock) for kind in KINDS]
        self.catch = next(kind for kind in self.kinds if isinstance(kind, Catches))
        self.index = next(kind for kind in self.kinds if isinstance(kind, Indices))
        #: The kinds of which this stock has any.
        self.observations: list[BuiltIn] = [kind for kind in self.kinds if kind.observed.size]

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter | list[Parameter]]:
        """Every scalar by name, as a list where the variable has a dimension."""
        stock = self.stock
        return {
            "r0": stock.r0,
            **recruitment_parameters(stock),
            "cv": stock.cv,
            "selectivity_parameter": list(selectivity_terms(stock).values()),
            **self.effort.parameters(),
            **{name: given for kind in self.kinds for name, given in kind.parameters().items()},
        }

    def labels(self, name: str) -> list[str]:
        """Of the members of a parameter that has a dimension."""
        return coordinates(self.stock)[DIMS[name][0]]

    @functools.cached_property
    def stored(self) -> list[str]:
        """The variables of the posterior: all but those that are switched off or merely repeat an input."""
        stock, left_out = self.stock, {"start_depletion"} - set(self.parameters)
        for name, given in self.parameters.items():
            if not any(member.free for member in (given if isinstance(given, list) else [given])):
                left_out.add(name)
        left_out -= {"r0", stock.productivity_measure, "cv", "q", "effort_level"}
        deviating = {"recruitment_dev": self.recruitment, "catchability_dev": self.index.drifting}
        return [
            name for name in DIMS if name not in left_out and (name not in deviating or deviating[name].size)
        ]

    @functools.cached_property
    def inputs(self) -> Values:
        """Their names, and nothing else about the stock, decide the model's graph: they are its *form*."""
        stock = self.stock
        censuses = list(dict.fromkeys(census for kind in self.kinds for census in kind.censuses()))
        inputs = recruitment_inputs(stock) | self.effort.inputs() | status_inputs(stock) | gear_inputs(stock)
        if not selectivity_terms(stock):
            inputs |= gears_at(stock)
        inputs |= structure_inputs(
            "fit", structure_of(stock, censuses)._replace(driver=self.effort.drivers())
        )
        if stock.start_depletion:
            lone: Values = dict(
                zip(("stretches", "in_season", "months"), seasons([range(1, 13)]), strict=True)
            )
            lone |= {"in_weight": ints([0]), "gear": ints([[0]]), "driver": ints([[0]])}
            inputs |= structure_inputs("start", structure_of(stock)._replace(**lone))
        for name, given in self.parameters.items():
            inputs |= prior_inputs(name, given)
        for kind in self.kinds:
            inputs |= kind.inputs(censuses)
        inputs |= {"census_count": ints(len(censuses)), "maturity_at_age": stock.biology.maturity}
        return {name: (ints if np.asarray(a).dtype.kind == "i" else floats)(a) for name, a in inputs.items()}
