from typing import NoReturn


def never(node: NoReturn) -> NoReturn:
    """Ends a `match`, so that mypy reports any kind of node that it leaves out."""
    raise AssertionError(f"unhandled: {node!r}")
