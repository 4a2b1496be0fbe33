"""Where tasks run: an embedded Ray, a running cluster, or a cluster's head reached by SSH."""
