"""Every error and warning that the package raises on purpose."""


class RsaaError(Exception):
    """Base of every error raised on purpose."""


class InputError(RsaaError, ValueError):
    """An argument or a file is wrong; the message names the cause."""


class UnsupportedError(InputError):
    """The theory does not cover this pairing of problem, method and route."""


class InfeasibleError(InputError):
    """No decision satisfies the constraints."""


class UnboundedError(InputError):
    """The method gives no finite bound on this problem, as in Proposition 2."""


class SolverError(RsaaError):
    """No route converged, so no bound is reported."""


class RsaaWarning(UserWarning):
    """The answer stands, but an assumption behind it looks doubtful."""
