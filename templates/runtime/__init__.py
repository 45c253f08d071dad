"""The fixed parts of a checker. The compiler joins these modules into one file.

The package `minimal` is for the minimal form alone. In each form, four rules hold:

- The packages are layers, and a module imports only from those listed before it in
  `plancompile.generate.forms`.
- A module goes into a checker whole, or not at all.
- Top-level names are unique across the modules. Those outside the checker's public
  API start with an underscore, which names taken from a domain or spec never do.
- A `declared_` module stands in for what the compiler generates, and is never inlined.
"""
