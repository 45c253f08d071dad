"""Small continuous domains, in which `c` is a clock."""

CLOCK = {"c": "1"}


def domain_for(rates, start, laws=""):
    functions = " ".join(f"({name})" for name in start)
    effects = " ".join(f"(increase ({n}) (* #t {rate}))" for n, rate in rates.items())
    return f"""(:requirements :constraints) (:predicates (rang)) (:functions {functions})
      (:action wait) (:process p :effect (and {effects})) {laws}"""


def init_for(start):
    return f"(:init {' '.join(f'(= ({name}) {n})' for name, n in start.items())})"


def final_x(result):
    assert result.valid, result.failure
    return result.to_json(world=True)["values"]["(x)"]


def drain(condition, rate):
    return (
        f"(:process q :precondition {condition} :effect (decrease (x) (* #t {rate})))"
    )


def process(name, condition, **rates):
    effects = " ".join(f"(increase ({f}) (* #t {rate}))" for f, rate in rates.items())
    return f"(:process {name} :precondition {condition} :effect (and {effects}))"
