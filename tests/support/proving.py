"""Small tasks for the prover, run in this process."""

from plancompile.prove.prover import prove
from plancompile.prove.worker import Job


def answer(write, domain, problem, spec, config=None, name="Safe", seconds=20):
    """The domain and the problem are given without their first lines."""
    paths = (
        write("d.pddl", f"(define (domain d) {domain})"),
        write("p.pddl", f"(define (problem p) (:domain d) {problem})"),
        write("s.spec", spec),
    )
    messages = []
    prove(Job(*map(str, paths), config or {}, [name], seconds), messages.append)
    return dict(each for each in messages if isinstance(each, tuple))[name]


def safe(condition):
    return f"property Safe:\n    always {condition}\n"
