"""Run in the peers' environment: prints the seconds that validating a parsed plan takes."""

import sys
import time

from pyparsing import ParseBaseException
from unified_planning.engines import SequentialPlanValidator, TimeTriggeredPlanValidator
from unified_planning.exceptions import UPException
from unified_planning.io import PDDLReader

if __name__ == "__main__":
    reader = PDDLReader()
    try:
        problem = reader.parse_problem(sys.argv[1], sys.argv[2])
    except (SyntaxError, ParseBaseException, UPException):
        sys.exit(3)
    plan = reader.parse_plan(problem, sys.argv[3])
    timed = plan.kind.name == "TIME_TRIGGERED_PLAN"
    validator = TimeTriggeredPlanValidator if timed else SequentialPlanValidator
    times: list[float] = []
    while len(times) < 3 and sum(times) < 10:
        start = time.perf_counter()
        result = validator().validate(problem, plan)
        times.append(time.perf_counter() - start)
        if result.status.name != "VALID":
            sys.exit(str(result.log_messages))
    print(min(times))
