"""A task and its spec as terms over a state, for the exporter and the prover."""
