"""Linear and conic programs, cutting planes and scalar searches. No statistics here."""
