"""The runtime's own modules under test, with a generated part in place of the stand-ins."""

from importlib import import_module

import pytest

from plancompile import compile_checker
from plancompile.generate.forms import FULL

STAND_INS = (
    "Action",
    "World",
    "_domain",
    "_new_run",
    "_live_class",
    "_timekeeper_class",
)


@pytest.fixture
def install(write, monkeypatch):
    """Make the modules serve a domain. Gives a function that reads problems for it."""

    def install(sections, spec=None):
        domain = write("domain.pddl", f"(define (domain d) {sections})")
        code = compile_checker(domain, spec and write("props.spec", spec))
        modules = [
            import_module(f"plancompile.templates.runtime.{m}") for m in FULL.modules
        ]
        names = {name: value for each in modules for name, value in vars(each).items()}
        exec(code.partition("# ======== Text")[0], names)  # noqa: S102
        for module in modules:
            for name in vars(module).keys() & STAND_INS:
                monkeypatch.setattr(module, name, names[name])

        def problem(sections=""):
            goal = "" if ":goal" in sections else "(:goal (and))"
            return names["Problem"](f"(define (problem p) {sections} {goal})")

        return problem

    return install
