"""Tests on the empirical distribution function of one column (Section 3.2)."""
