"""Values: tables, formulas, steps, results, and the description of a domain."""
