"""Edges: the state file, the server and the command line."""
