"""Tests of the linear-convex ordering (Section 3.3.2)."""
