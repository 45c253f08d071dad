"""A search of a task's states with the reference interpreter, which knows no terms."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement, product

from plancompile.reference.interpreter import Interpreter
from plancompile.reference.state import Event
from plancompile.reference.stepping import Options

_MOST_RUNNING = 2
_LAST_TIME = 4


def _identity(state, is_timed):
    """All that the future depends on. Of a history, that is its waits and what has held."""
    histories = {
        name: (
            history.ever(-1),
            min(max((wait + 1 for wait, came in waits if not came), default=0), 4),
        )
        for name, history in state.histories.items()
        for waits in [history.waits() if len(history.changes[0][1]) == 2 else []]
    }
    running = sorted(
        (each.start.name, each.start.args, each.due, sorted(each.held))
        for each in state.running.values()
    )
    parts = state.world.values, state.memory, histories
    clock = state.now if is_timed else min(state.steps, 3)
    return (
        state.world.facts,
        clock,
        repr(running),
        *(frozenset(p.items()) for p in parts),
    )


def ground_steps(task):
    """Each step, with readings that make every test of a sensor true, and then false."""
    readings = [
        {
            "safe": is_good,
            "mode": "slow" if is_good else "fast",
            "gap": 0 if is_good else 1e-9,
        }
        | {"nearest": nearest}
        for is_good in (True, False)
        for nearest in task.objects(("u",)) or [None]
    ]
    sensed = {
        action.name
        for action in task.domain.actions
        if f"before {action.name}(" in task.spec.source.text
    }
    return [
        Event(0, action.name, args, duration=_duration(action), sensors=reading)
        for action in task.domain.actions
        for args in product(*(task.objects(each.type) for each in action.parameters))
        for reading in (readings if action.name in sensed else readings[:1])
    ]


def _duration(action):
    return action.start.limits[0].bound.value if action.end else None


def _happening(machine, state, time, steps):
    """What is due at a time, with some new steps, in the checker's order."""
    begun = [each.start for each in state.running.values()]
    new = [
        replace(s, number=state.steps + n, time=time) for n, s in enumerate(steps, 1)
    ]
    rows = machine.schedule([*begun, *new])
    return next((events for events in rows if events[0].time == time), [])


def _timed_choices(machine, state, steps, is_first):
    """Steps start on the half unit, up to two at once."""
    time = state.now if is_first else state.now + Fraction(1, 2)
    while time <= _LAST_TIME:
        room = _MOST_RUNNING - len(state.running)
        for count in range(room + 1):
            for chosen in combinations_with_replacement(steps, count):
                if events := _happening(machine, state, time, chosen):
                    yield events
        if _happening(machine, state, time, ()) or time >= state.now + 1:
            return
        time += Fraction(1, 2)


def runs(task, config, random, most_events):
    """Each happening that is tried: those before it, itself, and its refusal or None.

    It returns whether that was all of them. With time, they are only some.
    """
    machine, steps = Interpreter(task, config, Options()), ground_steps(task)
    is_timed = task.domain.is_timed
    if machine.breach:
        yield [], [], machine.breach
        return True
    seen, pending, tried = (
        {_identity(machine.state, is_timed)},
        [(machine.state, [])],
        0,
    )
    while pending and tried < most_events:
        state, past = pending.pop(random.randrange(len(pending)))
        machine.state = state
        if not any(time > state.now or not past for time in machine.literal_times):
            yield past, [], machine.finish().refusal
        if is_timed:
            likely = [each for each in steps if _can_start(state, task, each)]
            choices = list(_timed_choices(machine, state, likely, not past))
            choices = random.sample(choices, min(len(choices), 12))
        else:
            choices = [[replace(each, number=state.steps + 1)] for each in steps]
        for events in choices:
            machine.state, tried = state, tried + 1
            refusal = machine.happen(events)[1]
            yield past, events, refusal
            if not refusal and (key := _identity(machine.state, is_timed)) not in seen:
                seen.add(key)
                pending.append((machine.state, [*past, events]))
    return not pending and not is_timed


def _can_start(state, task, step):
    action = next(each for each in task.domain.actions if each.name == step.name)
    return (
        state.world.holds(
            action.start.conditions[0], dict(zip(action.parameters, step.args))
        )
        if action.end
        else True
    )


def failing_properties(task, config, random, most_events):
    """For each that fails, the fewest steps with which it was seen to. Then whether that is all."""
    found, search = {}, runs(task, config, random, most_events)
    while True:
        try:
            past, events, refusal = next(search)
        except StopIteration as end:
            return found, end.value
        if refusal and refusal.property and refusal.kinds != ("sensor",):
            steps = {event.number for each in [*past, events] for event in each} - {0}
            found[refusal.property] = min(
                len(steps), found.get(refusal.property, len(steps))
            )
