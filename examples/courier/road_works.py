"""A simulated van meets road works, and is stopped before a leg that it cannot finish.

Run it with any Python from 3.10 on. It needs nothing installed.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "generated"))

import courier_checker as courier

# The map says 3 litres from the mill to the school. The detour takes 5.5.
REAL_LITRES = {("depot", "mill"): 2.0, ("mill", "school"): 5.5, ("school", "farm"): 4.0}


class Van:
    def __init__(self, tank: float) -> None:
        self.tank = tank

    def fuel(self) -> float:
        return self.tank

    def perform(self, step: courier.Step) -> None:
        if step.action is courier.Action.DRIVE:
            self.tank -= REAL_LITRES[step.args[0], step.args[1]]
        print(f"done     {step!s:22} {self.tank} litres left")


def main() -> None:
    van = Van(tank=10)
    monitor = courier.Monitor(courier.load_problem(HERE / "problem.pddl"), sensors=van)
    for step in courier.load_plan(HERE / "found.plan"):
        outcome = monitor.request(step)
        if isinstance(outcome, courier.Failure):
            print(f"refused  {step!s:22} {outcome.message}")
            print(f"\nThe problem to replan from:\n{monitor.to_problem()}")
            return
        van.perform(outcome.step)
        monitor.commit(outcome)
    print("The round is", "complete" if monitor.finish().valid else "incomplete")


if __name__ == "__main__":
    main()
