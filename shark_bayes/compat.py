"""All that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import xarray as xr

#: ``arviz.InferenceData`` under ArviZ 0.23 and ``xarray.DataTree`` under ArviZ 1.
InferenceData: TypeAlias = Any


def _old_arviz() -> bool:
    import arviz

    return arviz.__version__.startswith("0.")


def inference_data(groups: Mapping[str, "xr.Dataset"], attrs: Mapping[str, Any]) -> InferenceData:
    """The installed ArviZ's container for these groups."""
    import arviz
    import xarray as xr

    if _old_arviz():
        container: Any = arviz.InferenceData
        return container(attrs=dict(attrs), **groups)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=dict(attrs)), **groups})


def groups_of(idata: InferenceData) -> dict[str, "xr.Dataset"]:
    """The groups of either container as plain datasets."""
    if hasattr(idata, "children"):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def loo_by_point(log_likelihood: Any) -> tuple[Any, Any]:
    """PSIS-LOO's elpd and Pareto k for each column of an array of draws by observations."""
    import arviz
    import xarray as xr

    pointwise = xr.Dataset({"y": (("chain", "draw", "point"), log_likelihood[None])})
    loo = arviz.loo(inference_data({"log_likelihood": pointwise}, {}), pointwise=True, reff=1.0)
    return (loo.loo_i if _old_arviz() else loo.elpd_i).values, loo.pareto_k.values


def loo_comparison(points: Mapping[str, Any]) -> Any:
    """ArviZ's ranking of models by their pointwise elpd: ``elpd``, ``se``, ``elpd_diff`` and ``dse``."""
    import arviz
    import xarray as xr

    old = _old_arviz()
    scored = {}
    for name, elpd in points.items():
        total = elpd.sum()
        by_point = xr.DataArray(elpd)
        shared = {
            "se": (elpd.size * elpd.var()) ** 0.5,
            "n_data_points": elpd.size,
            "scale": "log",
            "warning": False,
        }
        if old:
            scored[name] = arviz.ELPDData({"elpd_loo": total, "p_loo": 0.0, "loo_i": by_point, **shared})
        else:
            from arviz_stats import utils

            unused = {"p": 0.0, "n_samples": 0, "good_k": None}
            kind = utils.ELPDDataLOO if hasattr(utils, "ELPDDataLOO") else partial(utils.ELPDData, kind="loo")
            scored[name] = kind(elpd=total, elpd_i=by_point, **shared, **unused)
    unrounded: dict[str, Any] = {} if old else {"round_to": "none"}
    return arviz.compare(scored, method="pseudo-BMA", **unrounded).rename(columns={"elpd_loo": "elpd"})


def pareto_smoothed(log_weights: Any) -> tuple[Any, Any]:
    """Pareto-smoothed log weights, and Pareto k, for each row of an array of cases by draws."""
    import arviz

    if _old_arviz():
        return arviz.psislw(log_weights, reff=1.0)
    from arviz_stats.base import array_stats

    # This one takes a log likelihood, whose negative is the log weight.
    return array_stats.psislw(-log_weights, r_eff=1.0)


def differentiable_op() -> type:
    """A base for PyTensor Ops that define ``reverse(inputs, outputs, output_gradients)``."""
    from pytensor.graph.op import Op

    def gradient(self: Any, inputs: Any, outputs: Any, adjoints: Any) -> Any:
        return self.reverse(inputs, outputs, adjoints)

    return type("DifferentiableOp", (Op,), {"pullback" if hasattr(Op, "pullback") else "L_op": gradient})
