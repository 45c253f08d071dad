"""The property language: text to a model that is typed against a domain."""
