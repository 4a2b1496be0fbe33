"""Three ways from a problem and its regions to a decision, each a check on the others."""
