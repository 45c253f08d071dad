"""The fields of the `_Domain` record, by which the runtime knows a domain."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from plancompile.analyse.phases import Phase, rates_read_duration, read_by_rates
from plancompile.analyse.touches import ANYTHING, Terms, hooks_on, read_by, sets
from plancompile.pddl import model as m
from plancompile.pddl.printing import constraint_text, group, text
from plancompile.spec.model import Hook, Spec, Temporal, expressions_in, inputs, leaves

from .code import as_tuple
from .names import quote, quote_wrapped
from .symbols import Symbols

_MOMENTS = {"execute": ("before", "after"), "start": ("before",), "end": ("after",)}


def dict_code(entries: Iterable[tuple[str, str]]) -> str:
    return f"{{{', '.join(f'{quote(key)}: {value}' for key, value in entries)}}}"


def _list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quote_wrapped, texts))}]"


def _tuple(words: Iterable[str]) -> str:
    return as_tuple([quote(word) for word in words])


def types_code(variables: Iterable[m.Variable]) -> str:
    return _tuple(" ".join(each.type) for each in variables)


def _signatures(signatures: Mapping[str, m.Signature]) -> str:
    return dict_code(
        (name, types_code(each.parameters)) for name, each in signatures.items()
    )


def variables_code(variables: Iterable[m.Variable]) -> str:
    pairs = (f"{quote(each.name)}: {quote(' '.join(each.type))}" for each in variables)
    return f"{{{', '.join(pairs)}}}"


def _hooks(
    spec: Spec | None, action: m.Action, phase: Phase
) -> list[tuple[Hook, Terms]]:
    moments = _MOMENTS.get(phase.name, ())
    return [x for each in moments for x in hooks_on(spec, each, action)] if spec else []


def _hooks_read(clock: str, hooks: list[tuple[Hook, Terms]]) -> bool:
    """Whether any of them reads `step`, `time` or `duration`."""
    read = (inputs(each) for hook, _ in hooks for each in expressions_in(hook.body))
    return any(clock in names for names in read)


def start_reads_duration(action: m.Action, start: Phase, spec: Spec | None) -> bool:
    hooks = _hooks(spec, action, start)
    return start.name == "start" and (
        start.reads_duration or _hooks_read("duration", hooks)
    )


def _phase_schema(
    symbols: Symbols, action: m.Action, phase: Phase, spec: Spec | None
) -> str:
    hooks, is_timed = _hooks(spec, action, phase), symbols.domain.is_timed
    variables = [each for hook, terms in hooks for each in sets(hook.body, terms)]
    by_duration = phase.writes_by_duration
    if _hooks_read("duration", hooks):
        by_duration = [*by_duration, *variables]
    texts = {
        "also_reads": phase.reads,
        "writes": phase.writes if is_timed else [],
        "by_duration": by_duration if phase.name == "start" else [],
        "depends": phase.depends if phase.name == "end" else [],
        "unsets": phase.unsets(symbols.domain.object_fluents),
        "rules_read": [each for hook, terms in hooks for each in read_by(hook, terms)],
        "rules_set": variables if is_timed else [],
    }
    arguments = [symbols.phases[action.name, phase.name]]
    if phase.conditions:
        arguments.append(quote_wrapped(" ".join(map(text, phase.conditions))))
    for field, parts in texts.items():
        if parts:
            arguments.append(f"{field}={quote_wrapped(' '.join(dict.fromkeys(parts)))}")
    if hooks and phase.name == "end":
        arguments.append("has_rules=True")
    if start_reads_duration(action, phase, spec) or (
        phase.name == "invariant" and phase.reads_duration
    ):
        arguments.append("reads_duration=True")
    return f"_Phase({', '.join(arguments)})"


def _depends_on_order(
    symbols: Symbols, action: m.Action, phases: list[Phase], spec: Spec | None
) -> bool:
    """With a clock, rules over time also read a `step` that is fixed when it begins."""
    owners = spec.properties if spec and symbols.domain.is_timed else ()
    rules = [
        r for each in owners for r in leaves(each.rules) if isinstance(r, Temporal)
    ]
    return any("step" in inputs(c) for rule in rules for c in rule.conditions) or any(
        _hooks_read("step", _hooks(spec, action, phase)) for phase in phases
    )


def action_schema(
    symbols: Symbols, action: m.Action, phases: list[Phase], spec: Spec | None
) -> str:
    fields = [f"parameters={variables_code(action.parameters)}"]
    for phase in phases:
        field = "start" if phase.name == "execute" else phase.name
        fields.append(f"{field}={_phase_schema(symbols, action, phase, spec)}")
    if _depends_on_order(symbols, action, phases, spec):
        fields.append("reads_step=True")
    if action.rates:
        fields.append(f"flow={symbols.flows[action.name]}")
    if read := read_by_rates(action):
        fields.append(f"flow_reads={quote_wrapped(' '.join(read))}")
    if rates_read_duration(action):
        fields.append("flow_reads_duration=True")
    return f"_ActionSchema({', '.join(fields)})"


def _derived(symbols: Symbols, name: str) -> str:
    """The rules of a derived predicate, all written over the same variables."""
    stratum = symbols.strata[name]
    rules = [rule for rule in stratum.rules if rule.predicate == name]
    shared = [
        m.Variable(f"?.{n}", each.type, n, at=each.at)
        for n, each in enumerate(rules[0].parameters)
    ]
    names = [variable.name for variable in shared]
    bodies = [text(rule.body, dict(zip(rule.parameters, names))) for rule in rules]
    fields = [
        symbols.derivers[name],
        variables_code(shared),
        quote_wrapped(" ".join(bodies)),
    ]
    if stratum.compares:
        fields.append("compares=True")
    return f"_DerivedSchema({', '.join(fields)})"


def _flowing(domain: m.Domain) -> list[str]:
    rates = (each for law in (*domain.actions, *domain.processes) for each in law.rates)
    changes = (change for rate in rates for change in rate.changes)
    return sorted({c.fluent.function for c in changes if isinstance(c, m.Update)})


def _named_by_laws(domain: m.Domain) -> str:
    """Each predicate and function that a rate, a process or an event reads or writes."""
    laws = *domain.processes, *domain.events
    nodes: list[m.Formula | m.Expression] = []
    effects = [each for law in (*domain.actions, *laws) for each in law.rates]
    for law in laws:
        nodes += law.start.conditions
        effects += law.start.effects
    for effect in effects:
        nodes += effect.guard.now
        for change in effect.changes:
            if isinstance(change, m.SetAtom):
                nodes.append(change.atom)
            else:
                nodes += change.fluent, change.value
    return _with_any_objects(m.walk(*nodes))


def _set_by_events(domain: m.Domain) -> str:
    effects = (effect for event in domain.events for effect in event.start.effects)
    return _with_any_objects(
        change.atom if isinstance(change, m.SetAtom) else change.fluent
        for effect in effects
        for change in effect.changes
    )


def _with_any_objects(nodes: Iterable[m.Formula | m.Expression]) -> str:
    found = {
        group(
            node.predicate if isinstance(node, m.Atom) else node.function,
            *[ANYTHING] * len(node.args),
        )
        for node in nodes
        if isinstance(node, m.Atom | m.Fluent)
    }
    return quote_wrapped(" ".join(sorted(found))) if found else "[]"


def _preferences(domain: m.Domain) -> Iterable[str]:
    snaps = [snap for each in domain.actions for snap in (each.start, each.end) if snap]
    return dict.fromkeys(each.name for snap in snaps for each in snap.preferences)


def common_fields(symbols: Symbols, spec: Spec | None) -> dict[str, str]:
    """The code for the fields that both forms of a checker have."""
    domain = symbols.domain
    return {
        "name": quote(domain.name),
        "types": dict_code(
            (name, _tuple(kind for kind in line[1:] if kind != "object"))
            for name, line in domain.types.ancestors.items()
        ),
        "predicates": _signatures(domain.predicates),
        "functions": _signatures(domain.functions),
        "constants": dict_code(
            (n, quote(c.type[0])) for n, c in domain.constants.items()
        ),
        "disjoint": f"[{', '.join(map(_tuple, sorted(symbols.disjoint)))}]",
        "properties": _list(each.name for each in (spec.properties if spec else ())),
        "warnings": _list(domain.warnings + (spec.warnings if spec else ())),
    }


def without_defaults(fields: Mapping[str, str]) -> dict[str, str]:
    return {
        name: code
        for name, code in fields.items()
        if name in ("predicates", "actions") or code not in ("{}", "[]", "False")
    }


def description(symbols: Symbols, spec: Spec | None, has_pddl3: bool) -> dict[str, str]:
    """The code for each field that does not have its default."""
    domain = symbols.domain
    spec_hash = quote(spec.source.sha256) if spec else "None"
    rules = [
        r for each in (spec.properties if spec else ()) for r in leaves(each.rules)
    ]
    fluents = sorted(domain.object_fluents)
    fields = {
        "inputs": dict_code(
            [("domain", quote(domain.source.sha256)), ("spec", spec_hash)]
        ),
        "actions": "actions",
        "derived": dict_code(
            (name, _derived(symbols, name)) for name in symbols.derivers
        ),
        "constraints": _list(map(constraint_text, domain.constraints)),
        "preferences": _list(_preferences(domain)),
        "sets_total_time": str(domain.sets_total_time),
        "is_timed": str(domain.is_timed),
        "is_continuous": str(domain.is_continuous),
        "flowing": _list(_flowing(domain)),
        "named_by_laws": _named_by_laws(domain),
        "set_by_events": _set_by_events(domain),
        "object_fluents": f"_ObjectFluents{_tuple(fluents)}" if fluents else "[]",
        "maths": "_MATHS" if domain.uses_maths or domain.is_continuous else "{}",
        "has_pddl3": str(has_pddl3),
        "has_spec": str(spec is not None),
        "has_sensors": str(bool(spec and spec.sensors)),
        "has_rules_over_time": str(any(isinstance(each, Temporal) for each in rules)),
    }
    return without_defaults(common_fields(symbols, spec) | fields)
