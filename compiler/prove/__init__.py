"""Proving that a property cannot fail, or finding a plan that breaks it."""
