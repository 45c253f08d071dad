import pytest

from tests.support.flows import CLOCK, domain_for, init_for


@pytest.fixture
def flow(judge):
    def flow(rates, start, end, goal="(and)", always="(and)", laws="", spec=None):
        start = {"c": 0} | start
        problem = f"{init_for(start)} (:goal {goal}) (:constraints (always {always}))"
        spec = spec and f"property P:\n    {spec}\n"
        return judge(
            domain_for(CLOCK | rates, start, laws), problem, f"{end}: (wait)", spec
        )

    return flow
