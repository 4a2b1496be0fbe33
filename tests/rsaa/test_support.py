import numpy as np
import pytest

import rsaa

COIN = rsaa.Values([0, 1])


def total(support, width):
    piece = rsaa.Piece(xi=np.ones(width))
    return rsaa.Bilinear([piece], rsaa.Polyhedron([0], [1]), support)


@pytest.mark.parametrize("width", [2, 40])
def test_each_column_takes_its_own_values_alone(width):
    problem, rows = total([COIN] * width, width), np.ones((3, width))
    assert problem.checked(rows).shape == (3, width)
    assert problem.formulate().ceiling(np.zeros(1)) == width
    rows[2, 1] = 0.5
    with pytest.raises(rsaa.InputError, match=r"is 0\.5, and that row lies outside"):
        problem.checked(rows)


def test_an_interval_may_stand_among_known_values():
    problem = total((COIN, (0, 2.5)), 2)
    assert problem.checked([[1, 0.3]]).tolist() == [[1, 0.3]]
    assert problem.formulate().ceiling(np.zeros(1)) == 3.5
    for row in ([0.3, 1], [1, 2.6]):
        with pytest.raises(rsaa.InputError, match="outside the support"):
            problem.checked([row])


def test_a_small_product_is_the_list_of_its_rows():
    rows = np.random.default_rng(0).integers(0, 2, (200, 2)) * [1, 3]
    listed = rsaa.Values([[0, 0], [0, 3], [1, 0], [1, 3]])
    bounds = [
        rsaa.solve(total(support, 2), rows, rsaa.ChiSquare()).bound
        for support in (listed, [COIN, rsaa.Values([3, 0])])
    ]
    assert bounds[0] == pytest.approx(bounds[1])


@pytest.mark.parametrize(
    ("support", "message"),
    [
        ([COIN], "lists 1 columns, but the problem has 2"),
        ([COIN, 1], "each entry of the support"),
        ([COIN, rsaa.Values([[0, 1], [1, 0]])], "each entry of the support"),
        ([COIN, (2, 1)], "low end must lie below"),
    ],
)
def test_a_bad_list_is_refused(support, message):
    with pytest.raises(rsaa.InputError, match=message):
        total(support, 2)


def test_a_support_of_whole_numbers_refuses_fractions():
    problem = total(rsaa.Polyhedron(0, 1, [[1, 1]], at_most=1.9, integer=True), 2)
    assert problem.checked([[1, 0]]).tolist() == [[1, 0]]
    with pytest.raises(rsaa.InputError, match=r"is 0\.95"):
        problem.checked([[0.95, 0.95]])


@pytest.mark.parametrize("small", [1e-6, 1e-9, 1e-12])
def test_a_small_slope_along_a_long_column_is_not_overlooked(small):
    """The second column can reach 1 / small, so each of the two adds 1."""
    support = rsaa.Polyhedron(0, matrix=[[1, 0], [-1, small]], at_most=[1, 0])
    problem = rsaa.Bilinear([rsaa.Piece(xi=[1, small])], rsaa.Polyhedron([0], [1]), support)
    assert problem.formulate().ceiling(np.zeros(1)) == pytest.approx(2)


@pytest.mark.parametrize("matrix", [None, [[1, -1]]])
def test_any_real_slope_on_an_unbounded_support_leaves_no_ceiling(matrix):
    support = rsaa.Polyhedron([0, 0], matrix=matrix, at_most=1)
    piece = rsaa.Piece(xi=[-1, 1], cross=[[0, -1]])
    model = rsaa.Bilinear([piece], rsaa.Polyhedron([0], [1]), support).formulate()
    assert model.ceiling(np.ones(1)) == 0
    assert model.ceiling(np.array([1 - 1e-11])) == np.inf
