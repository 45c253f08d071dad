"""Candidates for helper invariants, worked out from what the actions do."""
