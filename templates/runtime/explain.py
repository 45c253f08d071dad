"""Turning a refusal into a Failure. None of this runs for a valid plan."""

from __future__ import annotations

from itertools import islice
from typing import Any

from .formulas import _Reader, _Scope
from .specialised import _PROPERTIES
from .tables import _text


def _unmet(
    reader: _Reader, deleted_by: dict[Any, int], formula: Any, scope: _Scope
) -> dict[str, Any]:
    steps = {_text(*atom): f"step {n} deleted it" for atom, n in deleted_by.items()}
    unmet = dict(islice(reader.unmet(formula, scope), 1000))
    parts = [[f"{text} is false", unmet[text], steps.get(text)] for text in unmet]
    message = "\n  ".join("; ".join(filter(None, part)) for part in parts)
    return {"message": message, "evidence": dict.fromkeys(unmet, False)}


def _both_ways(atoms: list[tuple[str, ...]]) -> str:
    texts = sorted({_text(atom[0], atom[1:]) for atom in atoms})
    return f"it both adds and deletes {', '.join(texts)}"


# needs spec
def _property_at_fault(error: BaseException) -> str | None:
    entry = error.__traceback__
    while entry and entry.tb_frame.f_code.co_name not in _PROPERTIES:
        entry = entry.tb_next
    return entry and _PROPERTIES[entry.tb_frame.f_code.co_name]
