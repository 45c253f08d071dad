"""Monitoring: permits for a live run, and its state as data."""
