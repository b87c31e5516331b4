"""Tapes against PyTensor's own evaluation of the same graphs."""

import json

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

from shark_bayes.compiled.graphs import UnsupportedError, described
from shark_bayes.compiled.replay import replay
from shark_bayes.compiled.tracing import Tracer, Unknown
from shark_bayes.inference.native import player

ROWS = np.array([2, 0, 2, 1])
#: Functions of an unknown matrix x and a known one k, both 3 by 5; k holds zeros and ones.
GRAPHS = {
    "arithmetic": lambda x, k: (x * k + x / (k + 2) - k / x) ** 2 + abs(x - 1) ** k + pt.sign(x - 1) * -x,
    "transcendental": lambda x, k: (
        pt.sqrt(x) * pt.expm1(x) + pt.log1p(x) * pt.tanh(x) + pt.arcsinh(pt.sinh(x) + k)
    ),
    "logistic": lambda x, k: (
        pt.softplus(3 * x - k) + pt.sigmoid(-x) + pt.log1mexp(-x) + pt.erf(x) * pt.erfc(x - 2)
    ),
    "gamma": lambda x, k: pt.gammaln(x**4 / 50) + pt.gammaln(40 * x + k),
    "choices": lambda x, k: pt.switch(
        (x > 1) & (k > 0), pt.log(x - 1 + 1e-9 * (x <= 1)), pt.clip(x, 0.7, 0.9)
    ),
    "extremes": lambda x, k: pt.maximum(x, k).max(axis=1) + x.min(axis=0)[:3] + pt.minimum(x, 1).sum(axis=1),
    "known sums": lambda x, k: x * k.sum() + pt.log(k + 0.5).sum(axis=0) + k.max() + k.cumsum(axis=1),
    "indexing": lambda x, k: x[ROWS, 1:][::-1] * x[1, ROWS][:, None] + x[None, -1, :4],
    "assignment": lambda x, k: k[ROWS, 0].inc(x[0, :4])[1:, ::2].set(x[:2, :3] ** 2) * x,
    "joining": lambda x, k: pt.concatenate([x, k, x.T.reshape((3, -1))], axis=1).cumsum(axis=1) ** 2,
    "products": lambda x, k: (x @ k.T) @ (x * x) + pt.dot(x.T, x)[:3] + pt.dot(x, k[0])[:, None],
    "shapes": lambda x, k: (
        pt.stack([x[0, 0], k[0, 1], x.shape[1] // 2]) * pt.arange(k.shape[0]) + pt.zeros_like(x)[:, 0]
    ),
    "counts": lambda x, k: (
        pm.logp(pm.Poisson.dist(x), pt.cast(3 * k, "int64")) + pm.logp(pm.Binomial.dist(9, x / 4), 2)
    ),
    "continuous": lambda x, k: (
        pm.logp(pm.StudentT.dist(nu=3 + x, mu=k, sigma=x), 1.1) + pm.logp(pm.Gamma.dist(x, 2.1), k + 1)
    ),
}


def tape_of(x, k, outputs, known):
    nodes, numbers = json.loads(json.dumps(described({x: "x", k: "k"}, outputs)))
    tracer = Tracer(15)
    values = replay(nodes, {"x": Unknown(tracer.inputs.reshape(3, 5)), "k": known}, tracer, {})
    return player(tracer.tape([values[number] for number in numbers]))


@pytest.mark.parametrize("name", GRAPHS)
def test_a_tape_gives_a_graphs_values_and_gradient(name):
    x, k, rng = pt.matrix(), pt.matrix(), np.random.default_rng(0)
    result = GRAPHS[name](x, k)
    outputs = [result.sum(), result, pytensor.grad(result.sum(), x)]
    known = rng.permutation([0, 0, 1, 1, 1, *rng.uniform(0, 2, 10)]).reshape(3, 5)
    tape = tape_of(x, k, outputs, known)
    reference = pytensor.function(
        [x, k], outputs, mode=pytensor.compile.Mode("py", None), on_unused_input="ignore"
    )
    for point in rng.uniform(0.3, 3, (3, 3, 5)):
        with np.errstate(invalid="ignore"):
            expected = np.concatenate([np.ravel(each) for each in reference(point, known)])
        np.testing.assert_allclose(np.r_[tape(point.ravel())], expected, rtol=1e-9, atol=1e-9)


def test_a_parameter_outside_its_range_has_no_probability():
    x, k = pt.matrix(), pt.matrix()
    tape = tape_of(x, k, [pm.logp(pm.Normal.dist(0, x[0, 0] ** 2 - 1), 0.0)], np.ones((3, 5)))
    assert tape(np.full(15, 0.5))[0] == -np.inf
    assert tape(np.full(15, 2**0.5))[0] == pytest.approx(-np.log(2 * np.pi) / 2)


@pytest.mark.parametrize("graph", [pt.sin, pt.sort, lambda x: x[x[0, 0].astype("int64")], lambda x: x[x > 1]])
def test_what_a_tape_cannot_hold_is_refused(graph):
    x, k = pt.matrix(), pt.matrix()
    with pytest.raises(UnsupportedError):
        tape_of(x, k, [graph(x).sum()], np.ones((3, 5)))
