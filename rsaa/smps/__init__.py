"""Two-stage programs in the SMPS format: a core, a time and a stoch file."""

from rsaa.smps.files import find_files
from rsaa.smps.instance import SmpsInstance, read_smps

__all__ = ["SmpsInstance", "find_files", "read_smps"]
