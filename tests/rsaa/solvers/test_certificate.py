import numpy as np
import pytest

from rsaa.solvers.certificate import checked
from rsaa.solvers.program import Program


def program(shortfall, upper=np.inf, cone="nonnegative"):
    """The first variable is a million, and the second must make up a small shortfall."""
    program = Program()
    v = program.variables(2, 0.0, np.array([np.inf, upper]))
    program.require(v - np.array([1e6, shortfall]), cone)
    return program.form(v.sum())


@pytest.mark.parametrize("cone", ["nonnegative", "zero"])
@pytest.mark.parametrize("shortfall", [1e-3, 1e-12, 1e-40])
def test_a_row_is_held_to_its_own_terms(shortfall, cone):
    point = np.array([1e6, 0.0])
    mended = checked(program(shortfall, cone=cone), point)
    assert mended == pytest.approx([1e6, shortfall], rel=1e-13, abs=0)
    assert checked(program(shortfall, upper=0, cone=cone), point) is None


def test_a_decisions_leeway_is_used_only_where_no_point_keeps_the_rows():
    point, decision = np.array([1e6, 0.0]), np.array([0.0, 1.0])
    assert checked(program(1e-9), point, decision=decision)[1] == pytest.approx(1e-9, 1e-4, 0)
    assert checked(program(1e-9, upper=0), point, decision=decision).tolist() == [1e6, 0]
    assert checked(program(1e-6, upper=0), point, decision=decision) is None
