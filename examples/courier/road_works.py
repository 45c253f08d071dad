"""A simulated van meets road works, and is stopped before a leg that it cannot finish.

Run it with any Python from 3.10 on. It needs nothing installed.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "generated"))

import courier_checker as courier

# The map says 3 litres from the mill to the school. The detour takes 5.5.
ROAD_WORKS = "mill", "school"
REAL_LITRES = {("depot", "mill"): 2.0, ("mill", "school"): 5.5, ("school", "farm"): 4.0}


class Van:
    def __init__(self, tank: float) -> None:
        self.tank = tank

    def fuel(self) -> float:
        return self.tank

    def perform(self, step: courier.Step, monitor: courier.Monitor) -> None:
        if step.action is courier.Action.DRIVE:
            start, end = step.args
            litres = REAL_LITRES[start, end]
            if (start, end) == ROAD_WORKS:
                # Perception reports while the van is driving. The drive still counts.
                monitor.observe(values={f"(litres {start} {end})": litres})
                print(f"seen     road works: this leg takes {litres} litres")
            self.tank -= litres
        print(f"done     {step!s:22} {self.tank} litres left")


def main() -> None:
    van = Van(tank=10)
    monitor = courier.Monitor(courier.load_problem(HERE / "problem.pddl"), sensors=van)
    for step in courier.load_plan(HERE / "found.plan"):
        try:
            with monitor.doing(step):
                van.perform(step, monitor)
        except monitor.Refused as refusal:
            print(f"refused  {step!s:22} {refusal.failure.message}")
            print(f"\nThe problem to replan from:\n{monitor.to_problem()}")
            return
    print("The round is", "complete" if monitor.finish().valid else "incomplete")


if __name__ == "__main__":
    main()
