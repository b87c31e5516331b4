"""What a stock is fitted to, a file for each kind."""

from shark_bayes.model.observations.base import BuiltIn
from shark_bayes.model.observations.catch import Catches
from shark_bayes.model.observations.compositions import Ages, Lengths
from shark_bayes.model.observations.index import Indices

KINDS: tuple[type[BuiltIn], ...] = (Catches, Indices, Lengths, Ages)
