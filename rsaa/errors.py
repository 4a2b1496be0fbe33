"""Every error and warning that the package raises on purpose."""

from typing import Self

from rsaa.messages import Message


class RsaaError(Exception):
    """The base of every error that rsaa raises on purpose.

    Example:
        >>> try:
        ...     rsaa.KS(alpha=20)
        ... except rsaa.RsaaError as error:
        ...     print(error)
        alpha must be a number above 0 and below 1, not 20
    """

    @property
    def message(self) -> Message:
        """The text with its parts, which `worded("command")` or `worded("spec")` spells anew."""
        return Message.of(self)

    def saying(self, message: str) -> Self:
        """The same error in other words."""
        self.args = (message,)
        return self


class InputError(RsaaError, ValueError):
    """An argument or a file is wrong. The message names the cause.

    Example:
        >>> rsaa.Newsvendor(backorder=4, holding=1, support=(9, 0))
        Traceback (most recent call last):
        rsaa.errors.InputError: the support's low end must lie below its high end
    """


class UnsupportedError(InputError):
    """The method does not fit the problem or the route. The message names one that does.

    Example:
        >>> rsaa.solve(rsaa.Newsvendor(4, 1, (0, 20)), [7, 12], rsaa.ChiSquare())
        Traceback (most recent call last):
        rsaa.errors.UnsupportedError: ... This problem takes Sequential() or KS()
    """


class InfeasibleError(InputError):
    """No decision keeps the constraints, or the one that you gave breaks them.

    Example:
        >>> rsaa.solve(rsaa.Portfolio(max_weight=0.3), np.eye(2), rsaa.SAA())
        Traceback (most recent call last):
        rsaa.errors.InfeasibleError: the weights cannot sum to 1: ...
    """


class UnboundedError(InputError):
    """The method gives no finite bound, as when a test allows any demand, however large.

    Example:
        >>> rsaa.solve(rsaa.Newsvendor(4, 1, (0, np.inf)), [7, 12], rsaa.KS())
        Traceback (most recent call last):
        rsaa.errors.UnboundedError: the worst case is infinite ...
    """


class SolverError(RsaaError):
    """No solver converged, so no bound is reported.

    Example:
        >>> square = rsaa.Oracle(lambda x, xi: (x[0] - xi) ** 2, lambda x, xi: 2 * (x - xi))
        >>> problem = rsaa.Convex([square], rsaa.Polyhedron(0, 10), support=(0, 10))
        >>> try:
        ...     solution = rsaa.solve(problem, [2, 3, 7], rsaa.SAA())
        ... except rsaa.SolverError:
        ...     solution = None  # check the gradients, or bound the decision more tightly
        >>> round(solution.bound, 2)
        4.67
    """


class RsaaWarning(UserWarning):
    """The answer stands, but the decision or an assumption behind it looks doubtful.

    Example:
        >>> with warnings.catch_warnings(action="error", category=rsaa.RsaaWarning):
        ...     rsaa.solve(rsaa.Newsvendor(19, 1, (0, 200)), [7, 12, 9, 8], rsaa.KS())
        Traceback (most recent call last):
        rsaa.errors.RsaaWarning: the support's ceiling, and not the data, set the order: ...
    """

    @property
    def message(self) -> Message:
        """The text with its parts, which `worded("command")` or `worded("spec")` spells anew."""
        return Message.of(self)
