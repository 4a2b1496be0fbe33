"""The numbers that docs/recipes.md gives, against formulations that share no code with them."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import rsaa

PAGE = Path(__file__).parent.parent / "docs" / "recipes.md"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page():
    names = {}
    for code in re.findall(r"^```python\n(.*?)^```$", PAGE.read_text(), re.DOTALL | re.MULTILINE):
        exec(code, names)
    return names


def test_the_cvar_is_the_least_mean_of_the_worst_costs(page):
    demand = page["demand"]

    def cvar(build):
        return np.sort(build + 3 * np.maximum(demand - build, 0))[-40:].mean()

    least = min(map(cvar, demand))  # it is linear between the demands
    assert page["cautious"].bound == pytest.approx(least)
    assert page["same"].bound == pytest.approx(least)
    assert cvar(page["cautious"].decision["build"].item()) == pytest.approx(least)
    assert page["gap"].guarantee == "finite-sample"


def test_the_scenario_creator_gives_the_best_plan_in_whole_numbers(page):
    def cost(make):
        days = page["DAYS"].values()
        return sum(make) - sum(p * np.minimum(make, sales) @ [5, 4] for p, sales in days)

    best = min((m for m in itertools.product(range(0, 81, 5), repeat=2) if sum(m) <= 80), key=cost)
    assert page["whole"].bound == pytest.approx(cost(best))
    assert list(page["cafe"].values(page["whole"])["make"].values()) == pytest.approx(best)


def test_a_scenario_model_with_no_recourse_named_brings_a_warning(page):
    model = page["scenario_creator"]("wet")
    with pytest.warns(rsaa.RsaaWarning, match="no recourse is named"):
        rsaa.PyomoModel(model, model.demand, support=(0, 100))
