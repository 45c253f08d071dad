"""A spec compiled into PDDL, so that a planner obeys it."""
