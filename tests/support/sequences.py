"""Every sequence of calls on a tiny task, held against what a monitor must guarantee.

The oracles are `check`, and a line of Python for each `always` rule. Sequences that lead
to the same saved state and the same host are followed only once.
"""

import json
from dataclasses import dataclass, field, replace

from plancompile import compile_checker
from plancompile.loading import import_code
from tests.support.examples import is_permit


@dataclass(frozen=True)
class Tiny:
    domain: str
    init: str
    spec: str
    steps: dict  # Each with its duration, or None.
    sights: list  # The arguments of each observation.
    is_safe: object  # From atoms and values: whether the `always` rules hold.
    # For a plain step whose effect is not conditional: what it makes of a value.
    sums: dict = field(default_factory=dict)
    objects: str = ""

    def build(self, folder, edit=lambda code: code):
        (folder / "domain.pddl").write_text(f"(define (domain d) {self.domain})")
        (folder / "props.spec").write_text(self.spec)
        code = edit(compile_checker(folder / "domain.pddl", folder / "props.spec"))
        checker = import_code("tiny_checker", code, "tiny_checker.py")
        sections = f"(:objects {self.objects}) (:init {self.init}) (:goal (and))"
        return checker, checker.parse_problem(f"(define (problem p) {sections})")


DOORS = Tiny(
    """(:requirements :adl :fluents) (:predicates (open) (swept) (wet)) (:functions (soap))
    (:action unlock :effect (open)) (:action shut :effect (not (open)))
    (:action sweep :effect (and (swept) (decrease (soap) 1)))
    (:action mop :effect (decrease (soap) 2))""",
    "(= (soap) 4)",
    """property Shut:
    whenever open() eventually not open() within 2
property Safe:
    always soap() >= 1 and not (wet() and swept())""",
    dict.fromkeys(["(unlock)", "(shut)", "(sweep)", "(mop)"]),
    [{"add": ["(wet)"]}, {"values": {"(soap)": 3}}],
    lambda atoms, values: values["(soap)"] >= 1 and not {"(wet)", "(swept)"} <= atoms,
    {
        "(sweep)": ("(soap)", lambda soap: soap - 1),
        "(mop)": ("(soap)", lambda soap: soap - 2),
    },
)
HALL = Tiny(
    """(:requirements :typing :object-fluents :fluents) (:types room) (:constants a b c - room)
    (:predicates (clean ?r - room)) (:functions (place) - room (charge) - number)
    (:action go :parameters (?to - room) :effect (and (assign (place) ?to) (scale-down (charge) 2)))
    (:action dust :effect (clean c))
    (:action scrub :parameters (?r - room) :precondition (= (place) ?r) :effect (clean ?r))""",
    "(= (place) a) (= (charge) 8)",
    "var jobs: int = 0\nproperty Safe:\n    always charge() >= 2\n    before scrub:\n        jobs += 1",
    dict.fromkeys(["(go b)", "(dust)", "(scrub a)", "(scrub b)"]),
    [{"values": {"(place)": "b"}}, {"values": {"(charge)": 6}}],
    lambda atoms, values: values["(charge)"] >= 2,
    {"(go b)": ("(charge)", lambda charge: charge / 2)},
)
CELLAR = Tiny(
    """(:requirements :durative-actions :timed-initial-literals :adl :fluents)
    (:predicates (light) (dry) (done)) (:functions (wax))
    (:durative-action burn :duration (= ?duration 2)
      :effect (and (at start (light)) (at start (decrease (wax) ?duration)) (at end (not (light)))))
    (:durative-action mend :duration (= ?duration 1)
      :condition (and (over all (light)) (over all (dry))) :effect (at end (done)))
    (:action spill :effect (not (dry)))""",
    "(dry) (= (wax) 3) (at 1.5 (not (dry))) (at 2.5 (dry))",
    "property Safe:\n    always wax() >= 0\nproperty Order:\n    never done() until light()",
    {"(burn)": 2, "(mend)": 1, "(spill)": None},
    [{"remove": ["(light)"], "time": 0}],
    lambda atoms, values: values["(wax)"] >= 0,
)
KITCHEN = Tiny(
    """(:requirements :time :negative-preconditions) (:predicates (gas) (flame) (fire) (hiss) (heard))
    (:action turn :effect (gas)) (:action strike :effect (flame))
    (:action listen :precondition (hiss) :effect (heard))
    (:action shut :effect (not (gas)))
    (:event leak :precondition (and (gas) (not (hiss))) :effect (hiss))
    (:event ignite :precondition (and (gas) (flame) (not (fire))) :effect (fire))""",
    "",
    "property Safe:\n    always not fire()",
    dict.fromkeys(["(turn)", "(strike)", "(listen)", "(shut)"]),
    [{"add": ["(flame)"]}],
    lambda atoms, values: "(fire)" not in atoms,
)
TASKS = {"doors": DOORS, "hall": HALL, "cellar": CELLAR, "kitchen": KITCHEN}


@dataclass(frozen=True)
class Host:
    calls: tuple = ()
    now: int = 0
    done: tuple = ()  # The numbers and steps that count, in the order of their commits.
    is_faultless: bool = True
    is_guaranteed: bool = (
        True  # Whether only commits and aborts have followed a permit.
    )


class Explorer:
    def __init__(self, task, checker, problem):
        self.task, self.checker, self.problem = task, checker, problem
        self.is_timed = "epsilon" in checker.Monitor(problem).snapshot()
        self.overlaps = 0

    def explore(self, depth):
        """Gives how many states were reached."""
        level, seen = [(Host(), self.checker.Monitor(self.problem).snapshot())], set()
        monitor = self.checker.Monitor(self.problem)
        for _ in range(depth):
            following = []
            for host, saved in level:
                monitor.restore(saved)
                for call in list(self.calls_for(monitor, host)):
                    monitor.restore(saved)
                    later = self.after(monitor, host, call)
                    state = monitor.snapshot()
                    if later and (key := self.key(later, state)) not in seen:
                        seen.add(key)
                        self.test_state(monitor, later, state)
                        following.append((later, state))
            level = following
        return len(seen)

    def key(self, host, state):
        def essence(data):
            if isinstance(data, dict):
                labels = ("id", "issued", "sha256", "first_permit", "message")
                return {key: essence(data[key]) for key in data if key not in labels}
            return list(map(essence, data)) if isinstance(data, list) else data

        done = host.done if host.is_faultless else None
        return json.dumps(essence(state)), host.now, done, host.is_guaranteed

    def calls_for(self, monitor, host):
        for step, length in self.task.steps.items():
            yield "start", f"{host.now}: {step}" * self.is_timed + f" [{length}]" * bool(
                length
            ) or step
        for permit in monitor.under_way:
            yield "commit", permit.number
            yield "abort", permit.number
        for number in monitor.running:
            yield from ((name, number) for name in ("end", "ended", "undo"))
        yield from (("observe", index) for index in range(len(self.task.sights)))
        if self.is_timed:
            yield "tick", None

    def perform(self, monitor, now, call):
        name, what = call
        if name in ("start", "end"):
            is_start = name == "start"
            outcome = (
                monitor.request(what) if is_start else monitor.request_end(what, now)
            )
            if is_permit(outcome):
                monitor.begin(outcome)
            return outcome
        if name in ("commit", "abort"):
            permit = next(each for each in monitor.under_way if each.number == what)
            return getattr(monitor, name)(permit)
        if name == "observe":
            return monitor.observe(**self.task.sights[what])
        if name == "tick":
            return monitor.advance(now + 1)
        return (
            monitor.ended(what, now)
            if name == "ended"
            else monitor.cancel(what, undo=True)
        )

    def world(self, result):
        world = result.world
        return set(self.checker.true_atoms(world)), self.checker.fluent_values(world)

    def after(self, monitor, host, call):
        """The host after a call, or None if it was refused."""
        (name, what), calls = call, (*host.calls, call)
        begun = {permit.number: permit for permit in monitor.under_way}
        before, running = monitor.status(), monitor.running
        answer = self.perform(monitor, host.now, call)
        host, status = replace(host, calls=calls), monitor.status()
        if name in ("start", "end"):
            if not is_permit(answer):
                assert self.world(status) == self.world(before), (
                    "all or nothing",
                    calls,
                )
                return None
            self.overlaps += bool(begun)
            self.test_permit(answer, running, host)
            if name == "end" and what in begun:  # That confirms its start.
                host = replace(host, done=(*host.done, (what, begun[what].step)))
            is_on_time = name == "start" or self.is_due(running[what], host)
            return replace(
                host,
                is_guaranteed=not before.failure,
                is_faultless=host.is_faultless and is_on_time,
            )
        if not self.task.is_safe(*self.world(status)) and name != "abort":
            assert answer, ("a report is answered with any breach", calls)
        if name in ("commit", "abort"):
            return self.after_settling(host, begun[what], answer, (before, status))
        if name == "observe":
            self.test_observed(self.task.sights[what], status, host)
        elif name != "tick":
            assert what not in monitor.running, ("a report is a fact", calls)
        is_faultless = name == "tick" and all(
            p.phase == "start" for p in begun.values()
        )
        return replace(
            host,
            now=host.now + (name == "tick"),
            is_faultless=host.is_faultless and is_faultless,
            is_guaranteed=False,
        )

    def is_due(self, step, host):
        return step.time + step.duration == host.now

    def test_permit(self, permit, running, host):
        if permit.step.name == "mend" and permit.phase == "start":
            late = [s for s in running.values() if s.time + s.duration < host.now]
            assert all(s.name != "burn" for s in late), ("a guarantee", host.calls)

    def test_observed(self, sight, status, host):
        atoms, values = self.world(status)
        values["(place)"] = next((x[7:-1] for x in atoms if "(place" in x), None)
        assert set(sight.get("add", ())) <= atoms, ("a report is a fact", host.calls)
        assert not set(sight.get("remove", ())) & atoms, (
            "a report is a fact",
            host.calls,
        )
        assert sight.get("values", {}).items() <= values.items(), ("a fact", host.calls)

    def after_settling(self, host, permit, answer, statuses):
        (name, _), step = host.calls[-1], permit.step
        if host.is_guaranteed and not (name == "abort" and permit.phase == "end"):
            assert answer is None, ("a permit is a guarantee", host.calls, answer)
        if name == "abort":
            is_at_once = (
                not self.is_timed or permit.phase == "end" or step.time == host.now
            )
            return replace(host, is_faultless=host.is_faultless and is_at_once)
        if str(step) in self.task.sums:
            fluent, effect = self.task.sums[str(step)]
            old, new = (self.world(each)[1][fluent] for each in statuses)
            assert new == effect(old), (
                "a commit does what the effect says",
                host.calls,
            )
        return replace(
            host, done=host.done + ((permit.number, step),) * (permit.phase != "end")
        )

    def test_state(self, monitor, host, state):
        atoms, _ = self.world(monitor.status())
        assert sum(atom.startswith("(place") for atom in atoms) <= 1, host.calls
        live = monitor.finish()
        monitor.lookahead([])
        assert monitor.snapshot() == state, ("a question changes nothing", host.calls)
        self.test_without_restarts(host, state)
        if host.is_faultless and not (monitor.under_way or monitor.running):
            done = sorted(host.done) if self.is_timed else host.done
            offline = self.checker.check(self.problem, [step for _, step in done])
            assert live.valid <= offline.valid, ("the verdict of check", host.calls)
            assert self.is_timed or live.valid == offline.valid, host.calls
            if live.valid and not state["literals"]:
                assert self.world(live) == self.world(offline), host.calls
                assert live.vars == offline.vars, host.calls

    def test_without_restarts(self, host, state):
        """Also that a report which is sent again leaves the state as large as it was."""
        monitor, now = self.checker.Monitor(self.problem), 0
        for call in host.calls:
            self.perform(monitor, now, call)
            now += call[0] == "tick"
        assert self.key(host, monitor.snapshot()) == self.key(host, state), host.calls
        if host.calls[-1][0] == "observe":
            self.perform(monitor, now, host.calls[-1])
            sizes = [
                len(self.key(host, each)[0]) for each in (monitor.snapshot(), state)
            ]
            assert sizes[0] <= sizes[1], ("the state does not grow", host.calls)
