"""Cached checkers are this package's modules, so any process can unpickle from them."""

import os


def cache_folder() -> str:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return os.path.join(base or os.path.expanduser("~/.cache"), "plancompile")


__path__.append(cache_folder())
