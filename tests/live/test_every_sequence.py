import pytest

from tests.support.sequences import TASKS, Explorer

# In a checker's text: the task that must show it, what is there, and what is planted.
FAULTS = {
    "orders are not tried": (
        "doors",
        "_Orders(live, event, known).first_failure()",
        "None",
    ),
    "other steps take no time": ("doors", "self.run.progress.steps += count", "pass"),
    "a sum overwrites": (
        "doors",
        "if factor := factors.get(entry, 0):",
        "if factor := 0:",
    ),
    "a scaling adds": (
        "hall",
        "slopes[each] * factor for each",
        "slopes[each] for each",
    ),
    "a value is not displaced": (
        "hall",
        "if each == value or atom in table:",
        "if each == value:",
    ),
    "steps may share anything": ("hall", "        if common:\n", "        if False:\n"),
    "an abort keeps the start": (
        "cellar",
        "live.layers.take_back(number, step.layered or ())",
        "pass",
    ),
    "nothing is overdue": (
        "cellar",
        "if is_late(run, running, event.time):",
        "if False:",
    ),
    "a late report is dropped": (
        "cellar",
        "self.run.observe(changes)",
        "self.run.observe([] if self.present else changes)",
    ),
    "a restart forgets layers": (
        "cellar",
        'live.layers.stacks.update(_load_stacks(state["layers"]))',
        "pass",
    ),
    "events are not foreseen": (
        "kitchen",
        "        found = self.flow_to(self.present)\n        self.go_back(moment)",
        "        found = {}\n        self.go_back(moment)",
    ),
    "events fire within an instant": (
        "kitchen",
        "        self.reach_the_present()\n\n",
        "        self.close_instant()\n\n",
    ),
    "a question is kept": (
        "doors",
        "        if self.is_drafting:\n",
        "        if False:\n",
    ),
}


@pytest.mark.parametrize("depth", [4, pytest.param(6, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", TASKS)
def test_every_sequence_of_calls_keeps_the_five_points(name, depth, tmp_path):
    explorer = Explorer(TASKS[name], *TASKS[name].build(tmp_path))
    states = explorer.explore(depth)
    print(f"{name}: {states} states to depth {depth}")
    assert explorer.overlaps > depth


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(fault, tmp_path):
    name, right, wrong = FAULTS[fault]

    def plant(code):
        if code.count(right) != 1:
            raise LookupError("the fault has no place")
        return code.replace(right, wrong)

    explorer = Explorer(TASKS[name], *TASKS[name].build(tmp_path, plant))
    with pytest.raises(AssertionError):
        explorer.explore(6)
