"""Facts about a domain that the generator needs, worked out once."""
