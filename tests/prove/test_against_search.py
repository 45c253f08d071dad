"""The prover against a search of every state with the reference interpreter."""

from collections import Counter
from itertools import product
from random import Random

import pytest

from plancompile import prove_properties
from plancompile.prove import system
from plancompile.reference.audit import read_task
from plancompile.reference.interpreter import Interpreter
from plancompile.reference.state import Event
from plancompile.reference.stepping import Options
from plancompile.symbolic import pddl, rules
from tests.support.small_tasks import OBJECTS, write_random_files

READINGS = [{"safe": True}, {"safe": False}]


def identity(state):
    """All that the future depends on. Of a history, that is its waits and what has held."""
    histories = {
        name: (
            history.ever(-1),
            min(max((wait + 1 for wait, came in waits if not came), default=0), 4),
        )
        for name, history in state.histories.items()
        for waits in [history.waits() if len(history.changes[0][1]) == 2 else []]
    }
    parts = state.world.values, state.memory, histories
    return (
        state.world.facts,
        min(state.steps, 3),
        *(frozenset(p.items()) for p in parts),
    )


def properties_that_can_fail(task):
    machine = Interpreter(task, {}, Options())
    if machine.breach:
        return {machine.breach.property}
    failing, seen, pending = set(), {identity(machine.state)}, [machine.state]
    for state in pending:
        machine.state = state
        refusals = [machine.finish().refusal]
        for action, args, reading in product(
            task.domain.actions, product(OBJECTS, repeat=2), READINGS
        ):
            machine.state = state
            event = Event(state.steps + 1, action.name, args, sensors=reading)
            refusals.append(machine.happen([event])[1])
            if not refusals[-1] and identity(machine.state) not in seen:
                seen.add(identity(machine.state))
                pending.append(machine.state)
        failing |= {each.property for each in refusals if each}
    return failing


def verdicts(seed, folder, seconds=20):
    """Each property's verdict, with the one that the search gives."""
    paths = write_random_files(folder, Random(seed))
    failing = properties_that_can_fail(read_task(*paths))
    answers = prove_properties(*paths, time_limit=seconds)
    return [
        (a.verdict, "refuted" if name in failing else "proved")
        for name, a in answers.items()
    ]


def test_no_verdict_contradicts_the_search(tmp_path):
    counts = Counter(pair for seed in range(25) for pair in verdicts(seed, tmp_path))
    assert not counts["proved", "refuted"] and not counts["refuted", "proved"]
    assert min(counts["proved", "proved"], counts["refuted", "refuted"]) >= 10
    assert sum(n for (ours, _), n in counts.items() if ours == "unknown") <= 2


def drop_an_effect(monkeypatch):
    changes = pddl.Formulas.changes
    monkeypatch.setattr(
        pddl.Formulas, "changes", lambda *args: list(changes(*args))[1:]
    )


def forget_an_action(monkeypatch):
    make = system.System.__init__

    def forgetting(self, tables):
        make(self, tables)
        self.moves.pop()

    monkeypatch.setattr(system.System, "__init__", forgetting)


def skip_the_end(monkeypatch):
    monkeypatch.setattr(rules.Rules, "judge_end", lambda _: None)


@pytest.mark.long
@pytest.mark.parametrize("plant", [drop_an_effect, forget_an_action, skip_the_end])
def test_a_planted_fault_gives_a_wrong_proof(tmp_path, monkeypatch, plant):
    plant(monkeypatch)
    assert any(
        ("proved", "refuted") in verdicts(seed, tmp_path, 2) for seed in range(60)
    )
