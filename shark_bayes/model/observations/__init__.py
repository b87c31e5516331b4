"""What a stock is fitted to, a file for each kind."""

from shark_bayes.model.observations.base import BuiltIn, plain_name
from shark_bayes.model.observations.catch import Catches
from shark_bayes.model.observations.close_kin import HalfSiblings, ParentOffspring
from shark_bayes.model.observations.compositions import Ages, Lengths
from shark_bayes.model.observations.equilibrium_catch import EquilibriumCatches
from shark_bayes.model.observations.index import Indices
from shark_bayes.model.observations.tagging import Tagging

KINDS: tuple[type[BuiltIn], ...] = (
    Catches,
    Indices,
    Lengths,
    Ages,
    EquilibriumCatches,
    HalfSiblings,
    ParentOffspring,
    Tagging,
)
#: By the name that tables of residuals and the R0 profile use.
KIND_NAMED = {plain_name(kind.name): kind for kind in KINDS}
