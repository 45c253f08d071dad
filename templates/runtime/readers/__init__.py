"""Readers: problems, plans and configs."""
