"""Goodness-of-fit tests: each one's statistic, threshold and confidence region."""
