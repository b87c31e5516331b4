"""Who has a name that both the model and a user's program want: the user, if release 0.2 left it free.

The model's own variable is then left out, and is worked out whenever the posterior is read. A variable that
comes with a new option needs none of this, since it exists only in a stock that asks for it.
"""

import functools
from typing import Any

from shark_bayes.model.lazy import pm
from shark_bayes.model.status import Status

#: The results that release 0.2 had. This list never grows.
_RESERVED = "ssf0 msy f_msy spr_msy ssf_msy n_msy ssf f n_total ssf_ssf0 b_b0 ssf_ssfmsy f_fmsy n_nmsy"
#: The results that every stock has gained since.
LATER = tuple(name for name in Status.dims() if name not in _RESERVED.split())


def gives_way(model: Any, name: str) -> bool:
    """Whether the model has a variable of this name that a user's may replace."""
    return name in LATER and name in model.shark_bayes_names


def _free(model: Any, name: str) -> None:
    if gives_way(model, name):
        model.shark_bayes_names.remove(name)
        model.deterministics.remove(model.named_vars.pop(name))
        model.named_vars_to_dims.pop(name, None)
        delattr(model, name)


@functools.cache
def model_class() -> Any:
    """Defined on first use, as PyMC is imported."""

    class StockModel(pm.Model):
        """A ``pm.Model`` whose later results give way to a user's variable or dimension of the same name."""

        #: Of the stock's own variables, once they are all declared.
        shark_bayes_names: Any = frozenset()

        def add_named_variable(self, var: Any, *args: Any, **kwargs: Any) -> None:
            _free(self, var.name)
            super().add_named_variable(var, *args, **kwargs)

        def add_coord(self, name: str, *args: Any, **kwargs: Any) -> None:
            _free(self, name)
            super().add_coord(name, *args, **kwargs)

    return StockModel
