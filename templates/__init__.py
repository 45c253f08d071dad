"""The Jinja templates of a checker, and the runtime that is inlined after them."""
