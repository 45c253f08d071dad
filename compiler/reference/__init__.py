"""The reference interpreter: slow, obvious, and sharing only the parsed model."""
