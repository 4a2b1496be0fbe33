"""A Monte Carlo laboratory that measures the methods of `rsaa` against known distributions."""
