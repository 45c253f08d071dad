"""Repairing a refused plan with a real planner."""
