import pytest
from hypothesis import HealthCheck, settings

from plancompile import audit_trace, load_checker

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Hypothesis parses each loaded module for constants, unless it is under `tests`.
        folder = tmp_path_factory.mktemp("cache") / "tests"
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def build(write):
    """A checker module from the text of a domain and of a spec."""

    def build(domain, spec=None, **options):
        paths = write("domain.pddl", domain), spec and write("props.spec", spec)
        return load_checker(*paths, **options)

    return build


@pytest.fixture
def live(build, write, tmp_path):
    """A monitor from the sections of a domain and of a problem. Its trace is audited."""
    made = []

    def live(domain, problem="", spec=None, **options):
        checker = build(f"(define (domain d) {domain})", spec)
        goal = "" if ":goal" in problem else "(:goal (and))"
        path = write("problem.pddl", f"(define (problem p) {problem} {goal})")
        monitor = checker.Monitor(
            checker.load_problem(path), trace=tmp_path / "trace", **options
        )
        made.append((monitor, spec and tmp_path / "props.spec"))
        return monitor

    yield live
    for monitor, spec in made[-1:]:
        monitor.finish()
        files = (tmp_path / name for name in ("domain.pddl", "problem.pddl", "trace"))
        audit = audit_trace(*files, spec)
        assert audit.confirmed, audit


@pytest.fixture
def judge(build):
    """The result for a plan, from the sections of a domain and of a problem."""

    def judge(domain, problem, plan, spec=None, **options):
        checker = build(f"(define (domain d) {domain})", spec)
        goal = "" if ":goal" in problem else "(:goal (and))"
        task = checker.parse_problem(f"(define (problem p) {problem} {goal})")
        return checker.check(task, checker.parse_plan(plan), **options)

    return judge
