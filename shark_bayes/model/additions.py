"""What a user adds to a stock's model, and the checks that it can be fitted and stored as it stands."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from shark_bayes.errors import InputError, refuse, suggest
from shark_bayes.model.design import ModelInputs
from shark_bayes.model.inputs import named_arrays
from shark_bayes.model.names import gives_way
from shark_bayes.model.observations.base import Observations
from shark_bayes.model.variables import DIMS, Values
from shark_bayes.stock.resolved import Stock

#: Names of the data that release 0.2 had, of dimensions and of the R0 profile's parts. This list never grows:
#: the name of a later kind is taken only in a stock that has it, so that it renames nobody's added data.
_TAKEN = (
    "catch catches log_catch index indices log_index length lengths age ages year fleet chain draw "
    "effort recruitment catches_and_effort other total"
)


def stored_name(name: str) -> str:
    """That of added data in the posterior."""
    return f"added_{name}" if name in _TAKEN.split() else name


def sampled_name(name: str) -> str:
    """That of an added variable or dimension during sampling, when it lies among the model's own."""
    return f"{name} (added)" if name in DIMS else name


def added(model: Any, nodes: Iterable[Any]) -> list[Any]:
    return [node for node in nodes if node.name not in model.shark_bayes_names]


def added_variables(model: Any) -> list[Any]:
    """The user's own parameters and deterministics."""
    return added(model, model.free_RVs + model.deterministics)


def added_terms(model: Any) -> list[str]:
    """The names of the additions that have a density, and so may move the posterior."""
    return [node.name for node in added(model, model.observed_RVs + model.potentials + model.free_RVs)]


def added_log_densities(model: Any) -> dict[str, Any]:
    """As PyMC derives them, by rewriting their graphs. The stock's own graph is hidden from that."""
    from pymc.logprob import transformed_conditional_logp
    from pytensor.graph import ancestors, graph_replace
    from pytensor.graph.basic import clone_get_equiv

    if not (theirs := added(model, model.basic_RVs)):
        return {}
    own = set(ancestors(model[name] for name in model.shark_bayes_names))
    hidden: Any = {node: node.type() for node in ancestors(theirs, own) if node in own and node.owner}
    clones = clone_get_equiv(list(hidden), theirs, copy_inputs=False, copy_orphans=False, memo=dict(hidden))
    apart: Any = [clones[node] for node in theirs]
    terms: Any = transformed_conditional_logp(
        apart,
        rvs_to_values={new: model.rvs_to_values[old] for new, old in zip(apart, theirs, strict=True)},
        rvs_to_transforms={new: model.rvs_to_transforms[old] for new, old in zip(apart, theirs, strict=True)},
    )
    terms = graph_replace(terms, {stand_in: node for node, stand_in in hidden.items()}, strict=False)
    return {node.name: term for node, term in zip(theirs, terms, strict=True)}


class _Population(dict[str, Any]):
    """The model's variables as :meth:`Observations.distribution` sees them."""

    def __init__(self, variables: Values, asker: str) -> None:
        super().__init__(variables)
        self.asker = asker

    def __missing__(self, name: str) -> Any:
        raise refuse("", self.asker, f"The model has no variable {name!r}.", suggest(name, list(self)))


def as_observations(given: Observations | Iterable[Observations]) -> list[Observations]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    if odd := [each for each in listed if not isinstance(each, Observations)]:
        cause = f"{odd[0]!r} is not an instance of a subclass of Observations."
        raise refuse("", "observations", cause, "Give a list of such instances.")
    return listed


def distribution_of(data: Observations, model: Any, variables: Values, stock: Stock) -> Any:
    """With one value for each point."""
    from pymc.distributions.shape_utils import change_dist_size
    from pymc.logprob.abstract import MeasurableOp

    name = data.name
    years = data.years
    if stored_name(name) in model.named_vars and not gives_way(model, name):
        raise refuse(stock.name, name, "The model has a variable of this name already.", "Choose another.")
    if years is not None and (outside := years[~np.isin(years, stock.years)]).size:
        cause = f"{outside[0]} is outside the model's years, {stock.first_year} to {stock.last_year}."
        raise refuse(stock.name, name, cause, "Leave the point out, or extend the catch table.")
    found = data.distribution(_Population(variables, name))
    if not isinstance(getattr(getattr(found, "owner", None), "op", None), MeasurableOp) or (
        found in model.basic_RVs
    ):
        cause = f"distribution() returned {found!r}, which is not an unnamed distribution."
        raise refuse(stock.name, name, cause, "Return one such as pm.Normal.dist(mean, sd).")
    if found.ndim > 1:
        raise unusable(stock, f"the distribution of {name} has {found.ndim} axes")
    return found if found.ndim else change_dist_size(found, data.observed.shape)


def unusable(stock: Stock, why: object) -> InputError:
    remedy = "Give each distribution one value for each point, and index years from 0 at the first."
    return refuse(stock.name, "model", f"What was added to the model does not fit it: {why}.", remedy)


def check_model(model: Any, stock: Stock, inputs: ModelInputs) -> None:
    """A posterior stores its stock, so the model must still be that stock's."""
    if getattr(model, "shark_bayes_stock", None) != stock:
        cause = "This model was not built from this stock, or is a copy such as pm.do makes."
        raise refuse(stock.name, "model", cause, "Start from build_model(stock), and add to that.")
    arrays = named_arrays(inputs)
    for node in model.data_vars:
        if node.name in model.shark_bayes_names and not np.array_equal(node.get_value(), arrays[node.name]):
            cause = f"'{node.name}' was changed by pm.set_data, which the stored posterior would not show."
            raise refuse(stock.name, "model", cause, "Change the stock file or its tables instead.")
    for node in added(model, model.free_RVs):
        if np.dtype(node.dtype).kind != "f":
            cause = f"'{node.name}' is discrete and unobserved, and NUTS cannot sample that."
            raise refuse(stock.name, "model", cause, "Sum it out, or make it continuous.")
