"""A spec as one class, and the calls to it that belong in each action."""

from __future__ import annotations

from dataclasses import dataclass

from plancompile.analyse.touches import reads
from plancompile.pddl import model as pddl
from plancompile.pddl.model import Located
from plancompile.spec import model as m

from .code import COMPARISON, Code, Function, as_tuple, block, junction
from .conditions import Conditions
from .names import docstring, quote, quote_wrapped, snake
from .spec_expressions import Expressions, cache_method, can_key_a_cache
from .spec_symbols import SpecSymbols, reads_world
from .statements import Around, Statements, source_of
from .symbols import Symbols


@dataclass(frozen=True)
class SpecCode:
    enums: dict[str, str]
    protocol: list[Function]
    setup: list[str]
    methods: list[Function]
    has_rules_over_time: bool


def _doc(node: Located, title: str = "") -> str:
    return docstring(f"{node.at}{title}", source_of(node), node.at.column)


def _when_to_judge(rule: m.Temporal, around: Around) -> list[str]:
    """The arguments by which the full runtime knows when it need not judge a rule."""
    arguments = []
    terms = {binder: f"?{index}" for index, binder in enumerate(around)}
    if rule.kind != "finally" and (read := reads(rule.conditions, terms)):
        arguments.append(f"reads={quote_wrapped(' '.join(read))}")
    if any({"step", "time"} & m.inputs(each) for each in rule.conditions):
        arguments.append("reads_clock=True")
    if rule.kind in ("eventually", "until"):
        arguments.append("settles=True")
    return arguments


class Rules:
    def __init__(self, symbols: Symbols, spec: m.Spec) -> None:
        self.symbols, self.spec, self.names = symbols, spec, SpecSymbols(symbols, spec)
        self.methods: list[Function] = []
        self.hooks: dict[m.Hook, str] = {}
        for sensor in spec.sensors:
            self.write_sensor(sensor)
        for definition in spec.definitions:
            self.write_definition(definition)
        # The body of `rules_over_time`, which lists each rule for each of its objects.
        self.listing: list[str] = []
        lister = Expressions(self.names)
        for each in spec.properties:
            self.write_hooks(each, each.rules, ())
            self.listing += self.write_over_time(lister, each, each.rules, ())

    def write_sensor(self, sensor: m.Sensor) -> None:
        names, writer = self.names, Expressions(self.names)
        parameters = writer.parameters(sensor.parameters)
        returns = names.annotation(sensor.type)
        local, host = writer.namer.claim("reading"), writer.namer.claim("host")
        given = [writer.use(parameter) for parameter in sensor.parameters]
        method = names.sensor_methods[sensor.name]
        if self.symbols.domain.is_continuous:  # The host gets plain numbers.
            given = [
                f"_settled({name})" if parameter.type == m.REAL else name
                for name, parameter in zip(given, sensor.parameters)
            ]
        ask = f"lambda {host}: {host}.{method}({', '.join(given)})"
        args = [quote(sensor.name), names.kind(sensor.type), ask, *given]
        take = f"self.readings.take({', '.join(args)})"
        body = [f"{local}: {returns} = {take}", f"return {local}"]
        self.methods.append(
            Function(
                names.members[sensor.name], ["self", *parameters], returns, "", body
            )
        )

    def protocol_method(self, sensor: m.Sensor) -> Function:
        parameters = Expressions(self.names).parameters(sensor.parameters)
        returns = (
            "float | Number"
            if sensor.type == m.REAL
            else self.names.annotation(sensor.type)
        )
        returns = "str" if isinstance(sensor.type, m.Objects) else returns
        name = self.names.sensor_methods[sensor.name]
        if parameters:
            parameters.append("/")
        return Function(name, ["self", *parameters], returns, _doc(sensor), [])

    def write_definition(self, definition: m.Definition) -> None:
        name, body = self.names.members[definition.name], definition.body
        if not definition.inputs and can_key_a_cache(definition.parameters):
            cache_method(
                self.names, name, definition.parameters, body, _doc(definition)
            )
            return
        writer = Expressions(self.names)
        parameters = ["self"]
        if reads_world(definition.inputs):
            parameters.append("world: World")
        parameters += writer.parameters(definition.parameters)
        returns = self.names.annotation(body.type)
        lines = [f"return {writer.code(body)}"]
        self.methods.append(
            Function(name, parameters, returns, _doc(definition), lines)
        )

    def rule_method(self, owner: m.Property, suffix: str) -> str:
        return self.names.namer.claim(snake(f"{owner.name} {suffix}"))

    def write_hooks(
        self, owner: m.Property, rules: tuple[m.Rule, ...], around: Around
    ) -> None:
        for rule in rules:
            if isinstance(rule, m.Each):
                self.write_hooks(owner, rule.rules, (*around, rule.loop.binder))
            elif isinstance(rule, m.Hook):
                writer, binders = Statements(self.names, owner), around + rule.binders
                name = self.rule_method(
                    owner, f"{rule.moment} {rule.patterns[0].action or 'any'}"
                )
                parameters = ["self", "world: World", *writer.parameters(binders)]
                doc = _doc(rule, f", property {owner.name}")
                body = writer.block(rule.body, binders)
                if self.names.may_be_undefined(m.expressions_in(rule.body)):
                    error = writer.namer.claim("error")
                    blame = (
                        f"raise _in_property({quote(owner.name)}, {error}) from None"
                    )
                    why = "# Even a missing value or a division by zero names the property."
                    body = block("try", body) + block(
                        f"except _STOPS as {error}", [why, blame]
                    )
                self.methods.append(Function(name, parameters, "None", doc, body))
                self.hooks[rule] = name

    def write_over_time(
        self,
        lister: Expressions,
        owner: m.Property,
        rules: tuple[m.Rule, ...],
        around: Around,
    ) -> list[str]:
        """Write the methods of some rules over time, and give the lines that list them."""
        lines = []
        for rule in rules:
            if isinstance(rule, m.Each):
                binder, members = rule.loop.binder, rule.loop.over
                inner = self.write_over_time(
                    lister, owner, rule.rules, (*around, binder)
                )
                if inner:
                    source = self.names.members_of(members)
                    lines += block(f"for {lister.use(binder)} in {source}", inner)
            elif isinstance(rule, m.Temporal):
                objects = [lister.use(binder) for binder in around]
                if self.symbols.is_minimal:
                    arguments = [quote(owner.name), as_tuple(objects)]
                else:
                    arguments = [
                        quote(owner.name),
                        str(rule.at.line),
                        "world",
                        *objects,
                    ]
                    arguments += _when_to_judge(rule, around)
                for role in ("in_each_state", "at_the_end"):
                    if method := self.write_temporal(owner, rule, around, role):
                        arguments.append(f"{role}=self.{method}")
                lines.append(f"yield _SpecRule({', '.join(arguments)})")
        return lines

    def write_temporal(
        self, owner: m.Property, rule: m.Temporal, around: Around, role: str
    ) -> str | None:
        """The name of the method for one role of a rule, if it has that role."""
        writer = Statements(self.names, owner)
        parameters = ["self", "world: World", *writer.parameters(around)]
        write = writer.in_each_state if role == "in_each_state" else writer.at_end
        body = write(rule, around)
        if not body:
            return None
        name = self.rule_method(owner, role)
        doc = _doc(rule, f", property {owner.name}")
        self.methods.append(Function(name, parameters, "None", doc, body))
        return name

    def calls(self, moment: str, action: pddl.Action, writer: Conditions) -> list[str]:
        """The statements that run the `before` or `after` rules of one action."""
        site = _CallSite(self, moment, action, writer)
        lines = [
            line for each in self.spec.properties for line in site.rules(each.rules, ())
        ]
        return block("if spec := world.spec", lines) if lines else []

    def code(self) -> SpecCode:
        """Call this last: writing the rest decides what the class must set up."""
        names, spec = self.names, self.spec
        config_reads = [
            line for stored in spec.stored for line in self.read_config(stored)
        ]
        setup = [
            f"config.allow({', '.join(quote(stored.name) for stored in spec.stored)})"
        ]
        for kinds, field in names.collections.items():
            setup.append(
                f"self.{field}: Collection[{self.symbols.annotation(kinds)}] = objects[{quote(' '.join(kinds))}]"
            )
        setup += [
            f"self.{name} = cache(self.{method.name})"
            for name, method in names.cached.items()
        ]
        if spec.sensors:
            setup.append("self.readings = readings")
        methods = [*names.cached.values(), *self.methods]
        if self.listing:
            doc = docstring("Each rule over time, once for each choice of its objects.")
            parameters = (
                ["self"] if self.symbols.is_minimal else ["self", "world: World"]
            )
            returns = "Iterator[_SpecRule]"
            methods.append(
                Function("rules_over_time", parameters, returns, doc, self.listing)
            )
        return SpecCode(
            {
                names.enums[e.name]: as_tuple([quote(label) for label in e.labels])
                for e in spec.enums
            },
            [self.protocol_method(sensor) for sensor in spec.sensors],
            setup + config_reads,
            methods,
            bool(self.listing),
        )

    def read_config(self, stored: m.Stored) -> list[str]:
        names, writer = self.names, Expressions(self.names, hoists=False)
        writer.namer.taken |= {"config", "objects", "readings"}
        args = [quote(stored.name), *map(names.kind, (stored.type, *stored.indexes))]
        args += [f"default={writer.code(stored.default)}"] if stored.default else []
        field = f"self.{names.members[stored.name]}: {names.stored_annotation(stored)}"
        method = "var" if stored.is_var else "param"
        read = [f"{field} = config.{method}({', '.join(args)})"]
        parts = m.walk(stored.default) if stored.default else ()
        if all(
            isinstance(p, m.Constant | m.Lookup) or getattr(p, "operator", "") == "neg"
            for p in parts
        ):
            return read
        cause = quote(
            f"config: the default of {stored.name} divides by zero, or has no value"
        )
        handler = [f"raise InputError({cause}) from None"]
        return block("try", read) + block(
            "except (ZeroDivisionError, _Refusal)", handler
        )


class _CallSite:
    def __init__(
        self, rules: Rules, moment: str, action: pddl.Action, writer: Conditions
    ) -> None:
        self.owner = rules
        self.moment = moment
        self.action = action
        self.writer = writer
        self.values = Expressions(rules.names, owner="spec")
        self.values.namer = writer.namer
        self.types = rules.symbols.domain.types

    def patterns(self, hook: m.Hook | m.Temporal) -> list[m.Pattern]:
        if not isinstance(hook, m.Hook) or hook.moment != self.moment:
            return []
        return [p for p in hook.patterns if p.action in (None, self.action.name)]

    def rules(self, rules: tuple[m.Rule, ...], around: Around) -> list[str]:
        lines = []
        for rule in rules:
            if isinstance(rule, m.Each):
                lines += self.each(rule, around)
            elif isinstance(rule, m.Hook):
                lines += self.hook(rule, around)
        return lines

    def each(self, rule: m.Each, around: Around) -> list[str]:
        binder, over = rule.loop.binder, rule.loop.over
        patterns = [
            pattern for leaf in m.leaves(rule.rules) for pattern in self.patterns(leaf)
        ]
        if not patterns:
            return []
        pinned = [
            {
                i
                for i, value in p.equals
                if isinstance(value, m.Local) and value.binder is binder
            }
            for p in patterns
        ]
        # If only the copy for one argument can match, there is no need to try the rest.
        for index in sorted(set.intersection(*pinned)):
            argument = self.action.parameters[index]
            if isinstance(over, m.Objects) and self.types.within(
                argument.type, over.kinds
            ):
                self.values.locals[binder] = self.writer.term(argument)
                return self.rules(rule.rules, (*around, binder))
        header = f"for {self.values.declare(binder)} in {self.owner.names.members_of(over, 'spec')}"
        return block(header, self.rules(rule.rules, (*around, binder)))

    def hook(self, hook: m.Hook, around: Around) -> list[str]:
        """The first pattern that matches is the one used."""
        lines: list[str] = []
        args = self.writer.terms(self.action.parameters)
        for pattern in self.patterns(hook):
            self.values.locals |= {
                binder: args[index] for binder, index in pattern.binds
            }
            pairs = [
                (args[index], self.values.code(value).text)
                for index, value in pattern.equals
            ]
            tests = [
                Code(f"{left} == {right}", COMPARISON)
                for left, right in pairs
                if left != right
            ]
            given = ", ".join(["world", *map(self.values.use, around + hook.binders)])
            call = [f"spec.{self.owner.hooks[hook]}({given})"]
            if not tests:
                return lines + block("else", call) if lines else call
            lines += block(
                f"{'elif' if lines else 'if'} {junction('and', tests)}", call
            )
        return lines
