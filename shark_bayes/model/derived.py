"""Everything that follows from draws of the parameters and of f."""

import numpy as np

from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import rates_in, run, structure_in
from shark_bayes.model.recruitment import productivity, recruitment_multiplier
from shark_bayes.model.status import status
from shark_bayes.model.variables import DIMS, Values
from shark_bayes.population.dynamics import REPORTING, History
from shark_bayes.stock.arrays import structure_of


def with_inputs(design: Design, values: Values) -> Values:
    """A batch of draws together with the stock's arrays, as the model's functions read them."""
    return productivity(design.inputs | values)


def history_of(design: Design, values: Values, measure: str = "") -> History:
    """A batch of draws run through the years, with catches in the fleets' units or else in ``measure``."""
    v, structure = with_inputs(design, values), structure_of(design.stock, measure=measure)
    return run(structure, rates_in(v, np, measure), v["f_fleet"], recruitment_multiplier(v), REPORTING)


def with_population(design: Design, values: Values) -> Values:
    """As :func:`with_inputs`, with the catches and censuses that observations are made of."""
    v = with_inputs(design, values)
    past = run(structure_in(v, "fit"), rates_in(v), v["f_fleet"], recruitment_multiplier(v), REPORTING)
    return v | {"catch_per_recruit": past.catch, "counted": past.counted}


def derive(design: Design, parameters: Values) -> Values:
    """Draws of the parameters and f, with every other variable of the posterior."""

    def consequences(values: Values) -> Values:
        v = with_population(design, values)
        for kind in design.kinds:
            v |= kind.fitted(v)
        v |= status(v, recruitment_multiplier(v))
        return {name: v[name] for name in DIMS if name in v and v[name] is not values.get(name)}

    given = {name: parameters[name] for name in DIMS if name in parameters}
    return given | in_batches(consequences, parameters)
