"""Tests on a known finite support (Section 3.1)."""
