"""Deriving each record of a trace again, without the generated code."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

from plancompile.compiling import read_models, room_to_recurse
from plancompile.loading import TIMED_LITERALS, features_in
from plancompile.pddl.problem import read_problem
from plancompile.source import InputError, PathLike, read_inputs, read_source
from plancompile.traces import FORMAT, MALFORMED, Record, exact, read_records

from .adoption import adopt, options_in
from .audit_format_1 import follow_format_1
from .audit_live import LiveAuditor
from .audit_plan import follow_plan
from .interpreter import Interpreter
from .live import Account
from .records import DoesNotFollow, Records, compare, require, world_changes
from .state import State
from .world import Task, World


@dataclass(frozen=True)
class Audit:
    """`record` counts from 1, and is the first that does not follow, if any."""

    confirmed: bool
    message: str
    record: int | None = None
    verdict: str | None = None

    def __bool__(self) -> bool:
        return self.confirmed


def _take_header(task: Task, records: Records) -> Record:
    header = records.take("header")
    require(header["format"] in range(1, FORMAT + 1), "its format is not known")
    records.format = header["format"]
    problem = task.problem.source.text.encode(errors="replace")
    hashes = {
        "domain": task.domain.source.sha256,
        "spec": task.spec and task.spec.source.sha256,
        "problem": hashlib.sha256(problem).hexdigest(),
    }
    for name, digest in hashes.items():
        require(
            header["inputs"][name] == digest, f"the trace was made with another {name}"
        )
    return header


def _compare_start(header: Record, state: State) -> None:
    start = world_changes(World(state.world.task, frozenset(), {}), state.world)
    derived = {"steps": state.steps, "world": start["added"], "values": start["values"]}
    compare(header, derived | {"vars": state.variables()}, values={})


def _follow_from_a_header(task: Task, records: Records) -> Record | None:
    """Gives the last halt, or None if another header comes first."""
    header = _take_header(task, records)
    config, options = exact(header["config"]), options_in(header)
    if header["live"] and records.format > 1:
        if "state" in header:
            account = adopt(task, header["state"], records.format)
        else:
            account = Account.at_the_start(task, config, options, records.format)
        _compare_start(header, account.state)
        return LiveAuditor(task, account, records).follow()
    machine = Interpreter(task, config, options)
    machine.state.needs_a_metric = records.format == 1
    _compare_start(header, machine.state)
    return (follow_format_1 if header["live"] else follow_plan)(machine, records)


def _follow(task: Task, records: Records) -> str:
    """Gives the verdict."""
    halt = None
    while halt is None:
        halt = _follow_from_a_header(task, records)
    records.test_checksum()
    if not records.are_all_taken:
        records.taken += 1
        raise DoesNotFollow("it comes after the halt")
    return str(halt["verdict"])


def read_task(
    domain: PathLike,
    problem: PathLike,
    spec: PathLike | None = None,
    is_timed: bool = False,
) -> Task:
    """A problem with timed literals makes its task timed, whatever the domain says."""
    source = read_source(problem)
    is_timed = is_timed or TIMED_LITERALS in features_in(source.text)
    model, rules = read_models(*read_inputs(domain, spec), is_timed)
    return Task(model, read_problem(source, model), rules)


def audit_trace(
    domain: PathLike, problem: PathLike, trace: PathLike, spec: PathLike | None = None
) -> Audit:
    """Check that each record of a trace follows from the inputs and those before it."""
    records = Records(read_records(trace))
    task = read_task(domain, problem, spec, is_timed="epsilon" in records.peek())
    if task.domain.is_continuous and records.peek().get("live"):
        raise InputError(
            f"{trace}: not supported: auditing a live run with continuous change"
        )
    with room_to_recurse(task.domain.source):
        try:
            verdict = _follow(task, records)
        except DoesNotFollow as error:
            return Audit(False, str(error), records.taken)
        except (*MALFORMED, AssertionError, InputError) as error:
            return Audit(False, f"it is malformed: {error!r}", records.taken)
    message = f"all {records.taken} records follow"
    if restored := sum("state" in record for record in records.all if record):
        message += f", given the saved state in {restored} of them"
    if records.has_unjudged_rules:
        message += ", but for the rules that remembered a start which was taken back"
    return Audit(True, message, verdict=verdict)
