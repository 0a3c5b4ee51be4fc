import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    n = 60
    frame = pd.DataFrame(
        {
            "x": rng.uniform(1, 5, n),
            "z": rng.normal(size=n),
            "my col": rng.normal(size=n),
            "g": rng.choice(["a", "b", "é'\""], n),
            "code": rng.integers(1, 4, n),
            "w": rng.uniform(0.5, 2, n),
        }
    )
    return frame.assign(
        y=np.sin(frame["x"]) + frame["z"] + (frame["g"] == "b") + rng.normal(size=n)
    )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.fixture
def reload(path):
    def save_and_load(fit):
        fit.save(path)
        return ss.load(path)

    return save_and_load
