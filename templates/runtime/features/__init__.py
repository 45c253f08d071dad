"""Features: what only some domains and specs need."""
