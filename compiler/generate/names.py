"""Names and quoting. Text from the inputs reaches a checker only through here."""

from __future__ import annotations

import builtins
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Iterable

# The checker's public names. Its private ones start with "_", as no other name does.
PUBLIC = (
    "Action",
    "Failure",
    "InputError",
    "Monitor",
    "Number",
    "Permit",
    "Problem",
    "Result",
    "Sensors",
    "Server",
    "Step",
    "Unmet",
    "World",
    "check",
    "execute",
    "fluent_values",
    "load_plan",
    "load_problem",
    "main",
    "parse_plan",
    "parse_problem",
    "true_atoms",
)
ONLY_IN_THE_FULL_FORM = ("Monitor", "Server")
# A name added here would rename part of somebody's checker. Import under "_" instead.
_IMPORTED = """
    Any Callable Collection Context Enum Fraction Iterable Iterator Mapping NamedTuple
    NewType NoReturn Protocol RLock Sequence TextIO TypeVar annotations cache
    cast chain codecs LOCK_EX LOCK_NB flock import_module heapify heappop heappush io islice
    itemgetter operator os partial product re reduce sys
    Decimal GetoptError gnu_getopt pairwise realpath suppress
"""
# So that the output is the same under every Python.
_SOMETIMES_BUILT_IN = """
    BaseExceptionGroup EncodingWarning ExceptionGroup PythonFinalizationError
    WindowsError copyright credits exit frozendict help license quit sentinel
"""
KEYWORDS = frozenset([*keyword.kwlist, "l", "I", "O"])
RESERVED = KEYWORDS.union(
    PUBLIC, dir(builtins), _IMPORTED.split(), _SOMETIMES_BUILT_IN.split()
)


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name)
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    plain = re.sub(r"[^\x00-\x7f]", lambda match: f"u{ord(match[0]):x}", plain)
    words = re.findall(r"[A-Za-z0-9]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", plain))
    words = [word.lower() for word in words] or ["x"]
    return ["n" + words[0], *words[1:]] if words[0][0].isdigit() else words


def snake(name: str) -> str:
    return "_".join(_words(name))


def camel(name: str) -> str:
    return "".join(word.capitalize() for word in _words(name))


def upper(name: str) -> str:
    return snake(name).upper()


class Namer:
    """Hands out identifiers that differ from each other and from those around them."""

    def __init__(self, taken: Iterable[str] = (), parent: Namer | None = None) -> None:
        self.taken, self.parent = set(taken), parent
        self.tries: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.taken or (self.parent is not None and name in self.parent)

    def claim(self, wanted: str) -> str:
        name = wanted
        if name in self and name not in self.tries:
            name += "_"
        while name in self:
            self.tries[wanted] = self.tries.get(wanted, 1) + 1
            name = f"{wanted}_{self.tries[wanted]}"
        self.taken.add(name)
        self.tries.setdefault(wanted, 1)
        return name

    def claim_all(self, wanted: dict[str, str]) -> dict[str, str]:
        """Of two names that collide, the one that needed no change keeps its spelling."""
        order = sorted(wanted, key=lambda name: wanted[name].lower() != name.lower())
        claimed = {name: self.claim(wanted[name]) for name in order}
        return {name: claimed[name] for name in wanted}


def _escaped(text: str, also: str = "") -> str:
    return "".join(
        f"\\{c}" if c == "\\" or c in also else c if c.isprintable() else repr(c)[1:-1]
        for c in text
    )


def quote(text: str) -> str:
    return f'"{_escaped(text, chr(34))}"'


def quote_wrapped(text: str) -> str:
    """A long string in pieces, since black does not split strings."""
    pieces = re.findall(r".{1,64}(?: |$)|.{1,64}", text, re.DOTALL)
    return f"({' '.join(map(quote, pieces))})" if len(text) > 74 else quote(text)


def in_place(source: str, column: int) -> str:
    """Source text with its first line back in its column, unless that is far out."""
    return " " * (column - 1) + source if column <= 80 else source


def docstring(title: str, source: str = "", column: int = 1) -> str:
    """A title, then source text with the indentation that it had in its file."""
    shown = textwrap.dedent(in_place(source, column).expandtabs(4)).rstrip()
    lines = [title, *shown.split("\n")] if shown else [title]
    if len(lines) == 2 and len(title + shown) < 72:
        lines = [f"{title}  {shown}"]
    text = "\n".join(_escaped(line.rstrip()) for line in lines)
    text = text.replace('"""', '\\"\\"\\"')
    return f'"""{text} """' if text.endswith(('"', "\\")) else f'"""{text}"""'


def in_docstring(text: str) -> str:
    return _escaped(text, '"')
