"""Explaining and tracing: failures in words, traces, and `check`."""
