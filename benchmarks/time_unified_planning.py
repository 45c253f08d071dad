"""Run in the peers' environment: prints the seconds that validating a parsed plan takes."""

import sys
import time

from unified_planning.engines import SequentialPlanValidator
from unified_planning.io import PDDLReader

if __name__ == "__main__":
    reader = PDDLReader()
    problem = reader.parse_problem(sys.argv[1], sys.argv[2])
    plan = reader.parse_plan(problem, sys.argv[3])
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = SequentialPlanValidator().validate(problem, plan)
        times.append(time.perf_counter() - start)
        if result.status.name != "VALID":
            sys.exit(str(result.log_messages))
    print(min(times))
