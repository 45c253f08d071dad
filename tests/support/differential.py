"""Running one random task through a checker and the reference interpreter."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

from plancompile import audit_trace
from plancompile.compiling import generate_checker
from plancompile.loading import import_code
from plancompile.reference.audit import read_task
from plancompile.reference.interpreter import Interpreter
from plancompile.reference.state import Event, atom_text
from plancompile.reference.stepping import Options
from plancompile.repair.search import plan_text
from tests.support.random_tasks import RandomSpec, RandomTask


class Case:
    def __init__(self, random, folder, timed, formatted=False, with_spec=False):
        self.maker = self.task_maker(random, timed)
        self.spec_maker = RandomSpec(self.maker)
        self.folder = folder
        self.domain = self.write("domain.pddl", self.maker.domain())
        self.problem_path = self.write("problem.pddl", self.maker.problem())
        self.spec = (
            self.write("props.spec", self.spec_maker.text())
            if random.random() < 0.7 or with_spec
            else None
        )
        self.task = read_task(self.domain, self.problem_path, self.spec)
        self.code = generate_checker(self.task.domain, self.task.spec, False, formatted)
        self.checker = import_code("random_checker", self.code, "random_checker.py")
        self.problem = self.checker.load_problem(self.problem_path)

    def task_maker(self, random, timed):
        return RandomTask(random, timed)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def event(self, number, earliest, stamped):
        name, args, time, duration = self.maker.step(earliest)
        return Event(
            number,
            name,
            args,
            time if stamped else None,
            duration,
            sensors=self.spec_maker.readings(),
        )

    def step(self, event):
        duration = event.duration if self.maker.timed else None
        return self.checker.Step(event.name, event.args, event.time, duration)

    def plan(self, options):
        """Mostly steps that work, so that failures come deep in the plan."""
        stamped, events = self.maker.timed or self.maker.chance(0.25), []
        for _ in range(self.maker.random.randint(0, 14)):
            earliest = events[-1].time or Fraction(0) if events else Fraction(0)
            longer = [*events, self.event(len(events) + 1, earliest, stamped)]
            refusal = Interpreter(self.task, {}, options).validate(longer).refusal
            if not (refusal and refusal.step) or self.maker.chance(0.1):
                events = longer
        if stamped and self.maker.chance(0.3):
            self.maker.random.shuffle(events)
        return [replace(event, number=number) for number, event in enumerate(events, 1)]

    def compare_plan(self):
        options = Options(strict=self.maker.chance(0.2))
        events = self.plan(options)
        machine = Interpreter(self.task, {}, options)
        verdict = machine.validate(events)
        path = self.write("found.plan", plan_text(map(self.step, events)))
        trace, steps = self.folder / "trace.jsonl", self.checker.load_plan(path)
        given = {
            "sensors": [event.sensors for event in events],
            "strict": options.strict,
        }
        quick = self.checker.check(self.problem, steps, **given)
        careful = self.checker.check(self.problem, steps, trace=trace, **given)
        assert quick.to_json(world=True) == careful.to_json(world=True)
        self.compare_result(careful, machine, verdict)
        audit = audit_trace(self.domain, self.problem_path, trace, self.spec)
        assert audit.confirmed, audit
        return careful

    def compare_in_any_order(self, count):
        """Many plans on the one `Problem`: every form, traced or not, in any order."""
        runs = []
        for _ in range(count):
            events = self.plan(Options())
            for variant in self.restampings(events):
                machine = Interpreter(self.task, {}, Options())
                expected = machine, machine.validate(variant)
                forms = ("steps", "strings", "text")
                runs += product([(variant, expected)], forms, (False, True))
        self.maker.random.shuffle(runs)
        for (events, expected), form, traced in runs:
            steps = list(map(self.step, events))
            given = {
                "steps": steps,
                "strings": plan_text(steps).splitlines(),
                "text": self.checker.parse_plan(plan_text(steps)),
            }
            result = self.checker.check(
                self.problem,
                given[form],
                sensors=[event.sensors for event in events],
                trace=self.folder / "trace.jsonl" if traced else None,
            )
            self.compare_result(result, *expected)

    def restampings(self, events):
        """The same steps under other stamps, which a cache must not mix up."""
        yield events
        yield [replace(event, time=Fraction(0)) for event in events]
        yield [replace(event, time=Fraction(50 - event.number)) for event in events]
        if not self.maker.timed:
            yield [replace(event, time=None) for event in events]

    def compare_result(self, result, machine, verdict):
        compare_failure(result.failure, verdict.refusal)
        self.compare_state(result, machine)
        assert result.value == verdict.value
        if verdict.violations is not None:
            assert getattr(result, "violated_preferences", {}) == verdict.violations

    def compare_state(self, result, machine):
        state = machine.state
        assert result.steps == state.steps
        assert self.checker.true_atoms(result.world) == sorted(
            map(atom_text, state.world.facts)
        )
        assert result.vars == state.variables()
        from_steps = [each for each in result.warnings if each.startswith("step ")]
        assert bool(from_steps) == bool(state.warnings)
        if self.maker.numeric:
            values = {
                atom_text(fluent): value for fluent, value in state.world.values.items()
            }
            assert self.checker.fluent_values(result.world) == values


class MinimalCase(Case):
    """A task that the minimal form covers. `checker` is that form, and `full` the other."""

    def __init__(self, random, folder, formatted=False):
        super().__init__(random, folder, timed=False)
        self.full = self.checker
        task = self.task
        self.code = generate_checker(task.domain, task.spec, False, formatted, True)
        self.checker = import_code("random_minimal", self.code, "random_minimal.py")

    def task_maker(self, random, timed):
        maker = RandomTask(random, timed)
        maker.pddl3 = False
        return maker

    def compare_plan(self):
        events = [replace(event, time=None) for event in self.plan(Options())]
        machine = Interpreter(self.task, {}, Options())
        verdict = machine.validate(events)
        texts = self.problem_path.read_text(), plan_text(map(self.step, events))
        sensors = [event.sensors for event in events]
        problem, plan = read_with(self.checker, *texts)
        result = self.checker.check(problem, plan, sensors=sensors)
        self.compare_result(result, machine, verdict)
        ours, theirs = (
            outcome(x, *texts, sensors=sensors) for x in (self.checker, self.full)
        )
        assert ours == theirs


def read_with(checker, problem, plan):
    return checker.parse_problem(problem), checker.parse_plan(plan)


def gist(result):
    """All of a result on which the two forms must agree."""
    data = result.to_json(world=True)
    data.pop("violated_preferences", None)
    if data["failure"] and not data["failure"]["property"]:
        del data["failure"]["message"], data["failure"]["evidence"]
    return data, result.value, result.vars


def outcome(checker, problem, plan, **given):
    """What `check` says, what `execute` says, and the permits that it gives."""
    permits, task = [], read_with(checker, problem, plan)
    checked = checker.check(*task, **given)
    executed = checker.execute(*task, permits.append, **given)
    return gist(checked), gist(executed), permits


def compare_failure(failure, refusal):
    assert (failure is None) == (refusal is None), (failure, refusal and vars(refusal))
    if failure:
        assert failure.kind in refusal.kinds, (failure, vars(refusal))
        assert failure.step in (refusal.step, *refusal.other_steps), (
            failure,
            vars(refusal),
        )
        assert failure.property == refusal.property
        assert failure.message
