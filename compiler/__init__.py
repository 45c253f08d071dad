"""Compile a PDDL domain and a property spec into a standalone plan checker."""

from plancompile.compiling import compile_checker
from plancompile.loading import load_checker
from plancompile.source import InputError
from plancompile.version import VERSION as __version__

__all__ = ["InputError", "__version__", "compile_checker", "load_checker"]
