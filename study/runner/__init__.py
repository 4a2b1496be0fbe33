"""Computing the rows that a run folder lacks, from this machine or from a cluster's head."""
