"""Engine: the state of a run, and what a step does to it."""
