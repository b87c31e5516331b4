"""The log density, its gradient and some derived variables keep their recorded values.

After a deliberate change to the model or its coordinates, record them again with
``python -m tests.model.test_pinned``.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

from shark_bayes import load_stock
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from tests.stocks import FORMS, draw_at, small_stock

PINNED = Path(__file__).with_name("pinned.json")
MODELS = [*FORMS, "sharpnose", "blacknose", "sandbar"]
DERIVED = "r0 alpha f_hist msy f_msy ssf_ssf0 b_b0 f_fmsy n_nmsy catch_fit index_fit effort_dev"
#: Processors and library versions round differently, and the coordinate of R0 uses finite differences.
TOLERANCE = 1e-6


def measured(name, folder):
    density = Density(Design(small_stock(folder, **FORMS[name]) if name in FORMS else load_stock(name)))
    # NumPy promises that this generator's stream never changes.
    points = density.start + 0.3 * np.random.RandomState(1).standard_normal((2, density.start.size))
    draw = draw_at(density, points[0])
    return {
        "log_density": [density(x)[0] for x in points],
        "gradient": density(points[0])[1],
        **{variable: [np.abs(draw[variable]).sum()] for variable in DERIVED.split()},
    }


@pytest.mark.parametrize("name", MODELS)
def test_the_model_keeps_its_recorded_values(tmp_path, name):
    pinned = json.loads(PINNED.read_text())[name]
    for quantity, values in measured(name, tmp_path).items():
        floor = TOLERANCE * np.abs(values).max() if quantity == "gradient" else 0
        np.testing.assert_allclose(values, pinned[quantity], rtol=TOLERANCE, atol=floor, err_msg=quantity)


if __name__ == "__main__":
    lines = []
    for model in MODELS:
        with tempfile.TemporaryDirectory() as scratch:
            found = measured(model, Path(scratch))
        rounded = {key: [float(f"{value:.9g}") for value in values] for key, values in found.items()}
        lines.append(f'"{model}": {json.dumps(rounded)}')
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
