"""The PDDL front end: text to a checked model."""
