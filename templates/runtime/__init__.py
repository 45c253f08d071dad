"""The fixed parts of a checker. The compiler joins these modules into one file.

Three rules make that possible:

- Top-level names are unique across the modules. Those outside the checker's public
  API start with an underscore, which names taken from a domain or spec never do.
- A comment `# needs A B` keeps the next statement only in checkers that have the
  feature A or B, and `# unless A B` only in the others (`plancompile.generate.runtime`).
- `specialised.py` declares what the generated part defines, and is never inlined.
"""
