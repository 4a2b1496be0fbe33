"""How far from the best a decision can be. docs/gap.md has the proofs."""
