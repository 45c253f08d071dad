"""Checkers in other systems, by way of their public API alone."""
