"""Numbers that are not exact, which only continuous change gives."""

from __future__ import annotations

from typing import TypeVar, cast

from .numbers import Number

_Settled = TypeVar("_Settled")
_TWIN = "twin"  # It starts each mark under which a state saves one.


class _Inexact:
    """What stands for a number that is changing, or that has an error. See `_Curve`."""

    def present(self) -> Number:
        """The best value for now."""
        raise NotImplementedError

    def absolute(self) -> object:
        raise NotImplementedError

    def twin(self) -> Number:
        """A value beside that, whose distance from it measures its error."""
        raise NotImplementedError

    def frozen(self) -> object:
        """What it is now, with its error, and no longer changing."""
        raise NotImplementedError


def _settled(value: _Settled) -> _Settled:
    """A value as it is shown or stored: a plain number in place of an inexact one."""
    return cast("_Settled", value.present()) if isinstance(value, _Inexact) else value
