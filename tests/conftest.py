import matplotlib
import matplotlib.pyplot as plt
import pytest

from tests.helpers import sample

matplotlib.use("Agg")


@pytest.fixture
def a():
    """An outcome sample."""
    return sample(1500, seed=1).drop(columns=["x", "x2"])


@pytest.fixture
def b():
    """A treatment sample."""
    return sample(1800, seed=2).drop(columns="y")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
