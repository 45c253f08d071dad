"""All the candidates for a system that hold at the start."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from plancompile.spec.model import Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.terms import Variable

from ..system import System
from .balances import Balances
from .claims import Claim, Start
from .consequences import consequences
from .effects import effects_of
from .groups import Groups
from .lasting import lasting_conditions
from .levels import levels
from .plain import of_single_tables, own_rules, single_links, types_apart


def candidates(system: System, start: Start) -> list[Claim]:
    effects = effects_of(system)
    claims = chain(
        types_apart(system, start),
        of_single_tables(system, start),
        single_links(effects, start),
        Groups(effects, start).claims(),
        Balances(system, effects, start).claims(),
        () if system.tables.is_lifted else levels(effects, start),
        consequences(effects, start.tables),
        lasting_conditions(system),
        own_rules(system),
    )
    return [
        each
        for each in dict.fromkeys(claims)
        if each.is_broken is not False
        and (not system.tables.is_lifted or _can_be_pasted(each, system))
        and start.meets(each)
    ]


def _can_be_pasted(claim: Claim, system: System) -> bool:
    """A condition on other problems is of use only if a spec would take its types."""
    within = system.tables.domain.types.within
    return not claim.is_shown or all(
        within(arg.kinds, kind.kinds)
        for table, read in t.reads_in(claim.is_broken)
        for arg, kind in zip(read.args, table.indexes)
        if isinstance(arg, Variable)
        and isinstance(kind, Objects)
        and table.role != "running"
    )


def nearest(claims: Sequence[Claim], system: System, name: str) -> list[Claim]:
    """Those on what a property reads, and those on constants alone."""
    states = [system.ending, *(move.state for move in system.moves)]
    checks = [check for state in states for check in state.checks]
    own = [c.fails for c in checks if c.refutes(name)]
    read = {table for table, _ in t.reads_in(*own)} - system.tables.static
    return [c for c in claims if c.tables & read or c.tables <= system.tables.static]
