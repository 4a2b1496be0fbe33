"""`rsaa smps`: from an instance to a decision, and how far from the best it can be."""
