"""Two robots share a monitor under asyncio, through a failed pick, a restart and a replan."""

import asyncio
import tempfile
import time
from pathlib import Path
from typing import Any

import plancompile

HERE = Path(__file__).resolve().parent
porters = plancompile.load_checker(HERE / "domain.pddl", HERE / "loads.spec")
MINUTE = 0.02  # In seconds, so that the morning passes quickly.


class Depot:
    def __init__(self, trace: Path) -> None:
        self.trace, self.opened = trace, time.monotonic()
        self.monitor = self.new_monitor()
        self.tiles_lifted, self.tea_delivered = asyncio.Event(), asyncio.Event()

    def new_monitor(self) -> Any:
        return porters.Monitor(
            porters.load_problem(HERE / "problem.pddl"),
            clock=lambda: (time.monotonic() - self.opened) / MINUTE,
            duration_tolerance="unlimited",
            trace=self.trace,
        )

    async def sign_on(self, robot: str) -> None:
        with self.monitor.doing(f"(sign-on {robot})"):  # Both add to the total cost.
            await asyncio.sleep(MINUTE)

    async def bo(self) -> None:
        """Bo is sent off, and reports when it is back."""
        start = self.monitor.request("(fetch bo tiles)")
        self.monitor.commit(start)
        self.tiles_lifted.set()
        await asyncio.gather(asyncio.sleep(9 * MINUTE), self.tea_delivered.wait())
        print("bo is back; breach:", self.monitor.ended(start.number))

    async def ada(self) -> None:
        """Ada is driven from here. Each block spans a step from its start to its end."""
        await self.tiles_lifted.wait()
        with self.monitor.doing("(fetch ada tea)") as start:
            print("ada's gripper slips, so the tea is still on its shelf")
            self.monitor.cancel(start.number, undo=True)

        saved, self.monitor = self.monitor.snapshot(), self.new_monitor()
        self.monitor.restore(saved)
        print("restarted; still running:", *self.monitor.running.values())

        print(self.monitor.to_problem(), end="")  # Bo's return is a timed literal.
        plan = porters.parse_plan("0: (fetch ada tea) [2]")  # As a planner answers.
        print(
            "the new plan is valid:", self.monitor.lookahead(plan, from_now=True).valid
        )
        for step in plan:
            with self.monitor.doing(step):
                await asyncio.sleep(step.duration * MINUTE)
        self.tea_delivered.set()


async def main(trace: Path) -> None:
    depot = Depot(trace)
    await asyncio.gather(depot.sign_on("ada"), depot.sign_on("bo"))
    await asyncio.gather(depot.ada(), depot.bo())
    result = depot.monitor.finish()
    print("valid:", result.valid, "with", result.vars)
    files = HERE / "domain.pddl", HERE / "problem.pddl", trace, HERE / "loads.spec"
    print("audit:", plancompile.audit_trace(*files).message)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(main(Path(folder, "run.jsonl")))
