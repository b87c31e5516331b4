"""PyMC and PyTensor, imported on first use.

They take seconds to import, and neither a stored posterior nor a form that is already compiled needs them.
"""

from importlib import import_module
from typing import Any


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


pm: Any = _Lazy("pymc")
pt: Any = _Lazy("pytensor.tensor")
distributions: Any = _Lazy("shark_bayes.model.distributions")
ops: Any = _Lazy("shark_bayes.model.ops")
