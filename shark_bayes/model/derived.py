"""Everything that follows from draws of the parameters and of f."""

from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design
from shark_bayes.model.variables import DIMS, Values
from shark_bayes.population.dynamics import REPORTING, History
from shark_bayes.stock.arrays import structure_of


def history_of(design: Design, values: Values, measure: str = "") -> History:
    """A batch of draws run through the years, with catches in the fleets' units or else in ``measure``."""
    population = design.batch(values).population
    population = population.landing(population.gears.landed_in(measure))
    return population.history(structure_of(design.stock, measure=measure), values["f_fleet"], REPORTING)


def derive(design: Design, parameters: Values) -> Values:
    """Draws of the parameters and f, with every other variable of the posterior."""

    def consequences(values: Values) -> Values:
        batch = design.batch(values)
        status = design.inputs.status.evaluate(batch.population, values["r0"], values["f_fleet"])
        found = batch.productivity._asdict() | {"f_hist": batch.f_hist} | status.variables()
        for kind in design.kinds:
            found |= kind.fitted(batch)
        return {name: draws for name, draws in found.items() if draws is not values.get(name)}

    given = {name: parameters[name] for name in DIMS if name in parameters}
    return given | in_batches(consequences, parameters)
