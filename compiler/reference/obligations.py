"""Rules over time, each defined on the history of its formulas' truth values."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

Truths = tuple[bool, ...]


@dataclass(frozen=True)
class History:
    """The times at which the truth values changed, and the time of the last state."""

    changes: tuple[tuple[Fraction, Truths], ...] = ()
    now: Fraction = Fraction(0)

    def then(self, now: Fraction, truths: Truths) -> History:
        same = self.changes and self.changes[-1][1] == truths
        return History(self.changes if same else (*self.changes, (now, truths)), now)

    def ever(self, index: int) -> bool:
        return any(truths[index] for _, truths in self.changes)

    def waits(self) -> list[tuple[Fraction, bool]]:
        """For each time that the first formula held: the wait for the second, and if it came."""
        found, answer = [], None
        for time, (asked, answered) in reversed(self.changes):
            answer = time if answered else answer
            if asked:
                found.append(
                    (self.now - time, False)
                    if answer is None
                    else (answer - time, True)
                )
        return found


def is_settled(operator: str, history: History) -> bool:
    """Whether it holds whatever comes next, so that its formulas are read no more."""
    settles = operator in ("sometime", "within", "sometime-before", "until")
    return operator == "at end" or (settles and history.ever(-1))


def is_broken(
    operator: str,
    times: tuple[Fraction, ...],
    history: History,
    may_go_on: bool = False,
) -> bool:
    """Whether it fails whatever comes next. If it `may_go_on`, that can be at once."""
    changes = history.changes
    match operator:
        case "hold-during" if times[1] <= times[0]:
            return False
        case "always":
            return not all(truths[0] for _, truths in changes)
        case "within":
            first = next((time for time, truths in changes if truths[0]), None)
            if first is None:
                return history.now > times[0] if may_go_on else history.now >= times[0]
            return first > times[0]
        case "always-within":
            return any(
                wait > times[0] if came or may_go_on else wait >= times[0]
                for wait, came in history.waits()
                if wait or not came  # An answer at once is in time for any limit.
            )
        case "at-most-once":
            return sum(truths[0] for _, truths in changes) > 1
        case "sometime-before" | "until":
            for _, (happens, released) in changes:
                if happens or released:
                    return happens and (operator == "sometime-before" or not released)
        case "hold-during" | "hold-after":
            spans = [(a[0], b[0] > times[0], a[1][0]) for a, b in pairwise(changes)]
            spans += [(time, history.now >= times[0], t[0]) for time, t in changes[-1:]]
            return any(
                not held
                and (reaches or start >= times[0])
                and all(start < end for end in times[1:])
                for start, reaches, held in spans
            )
    return False


def is_unfinished(operator: str, times: tuple[Fraction, ...], history: History) -> bool:
    """Whether it fails if the plan ends here. The last state lasts for ever."""
    match operator:
        case "sometime" | "within":
            return not history.ever(0)
        case "sometime-after" | "always-within":
            return not all(came for _, came in history.waits())
        case "hold-during" if times[1] <= times[0]:
            return False
        case "hold-during" | "hold-after":
            is_false = any(not truths[0] for _, truths in history.changes[-1:])
            return is_false and history.now < times[0]
    return False


def forgiven(operator: str, history: History) -> History:
    """A broken history without what can never be mended, so that a run can go on."""
    if operator == "within":
        return history
    if operator == "always-within":
        _, (_, answered) = history.changes[-1]
        return History(history.changes[-1:], history.now) if answered else history
    return History(
        history.changes[:-1] if operator == "at-most-once" else (), history.now
    )


def history_for_mark(operator: str, mark: Fraction, now: Fraction) -> History:
    """The shortest history that leaves a monitor with this mark."""
    truths: list[Truths] = [(False,)]  # For a window that is yet to open.
    if operator in ("sometime", "within"):
        truths = [(True,)]
    elif operator in ("sometime-after", "always-within"):
        truths = [(True, False)]
    elif operator in ("sometime-before", "until"):
        truths = [(False, True)]
    elif operator == "at-most-once":
        truths = [(True,)] if mark else [(True,), (False,)]
    return History(tuple((mark, each) for each in truths), now)
