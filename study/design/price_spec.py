"""An experiment's `price` table."""

from typing import Literal

from pydantic import Field

from study.design.toml_table import Table

Truth = Literal["add-one", "leave-quarter-out"]
Estimator = Literal["slope", "closed-form", "asymptotic", "resampling", "wide-secant"]


class PriceSpec(Table):
    """An experiment's `price` table. Each of `draws` and `subsample` costs that many solves.

    The defaults are what a stored spec means when it lacks the key.
    """

    truth: Truth = "add-one"
    draws: int = Field(default=8, ge=1, le=10_000)
    estimators: tuple[Estimator, ...] = ("slope", "closed-form", "asymptotic")
    subsample: int = Field(default=8, ge=2)
    block: float | None = Field(default=None, ge=0, le=0.05)
