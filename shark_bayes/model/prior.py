"""Draws of the scalar parameters from their priors."""

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.model.derived import productivity
from shark_bayes.model.design import Design
from shark_bayes.model.variables import Values, parameters_of
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import unfished_and_least


def draw_scalars(design: Design, draws: int, rng: np.random.Generator) -> Values:
    """Every scalar, from the joint prior: the stated ones, given that the stock can replace itself."""
    stock, parameters = design.stock, parameters_of(design)

    def draw(given: Parameter | list[Parameter]) -> Floats:
        if isinstance(given, list):
            return np.array([draw(each) for each in given]).reshape(len(given), draws).T
        return given.quantile(rng.uniform(size=draws))

    values = {name: draw(given) for name, given in parameters.items()}
    measure = stock.productivity_measure
    while (
        dead := ~(values[measure] > unfished_and_least(stock, values["m_level"], values["f_hist"])[1])
    ).any():
        for name in (measure, "m_level", "f_hist"):
            values[name][dead] = draw(parameters[name])[dead]
    return values | productivity(stock, values)
