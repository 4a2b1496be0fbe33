"""Robust sample average approximation: a decision from a small sample, and a bound on its cost.

The public names are those of `__init__.pyi`. Each is imported on first use, which keeps the
commands' `--help` quick and Pyomo out of programs that do not need it.
"""

import lazy_loader

__version__ = "1.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
