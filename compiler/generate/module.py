"""Rendering and formatting a whole checker."""

from __future__ import annotations

import ast
from functools import cache

import black
import jinja2

from plancompile.analyse.strata import stratify
from plancompile.pddl.model import Domain
from plancompile.spec.model import Spec
from plancompile.version import VERSION

from . import tables
from .actions import action_code
from .derived import derived_functions
from .lint import exemptions
from .names import in_docstring, snake
from .rules import Rules
from .runtime import import_lines, runtime_text, with_implied
from .symbols import Symbols


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("plancompile.templates", ""),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def default_file_name(domain: Domain) -> str:
    return f"{snake(domain.name)}_checker.py"


def _declared_features(domain: Domain, with_constraints: bool) -> set[str]:
    pddl3 = domain.constraints or domain.requirements & {":constraints", ":preferences"}
    wanted = {
        "constraints": with_constraints or pddl3,
        "constants": domain.constants,
        "costs": "total-cost" in domain.functions
        and not domain.functions["total-cost"].parameters,
        "warnings": domain.warnings,
        "derived": domain.rules,
        "fluents": domain.functions,
        "numbers": ":numeric-fluents" in domain.requirements,
        "timed": domain.is_timed,
    }
    return {feature for feature, needed in wanted.items() if needed}


def generate(domain: Domain, spec: Spec | None, with_constraints: bool = False) -> str:
    strata = stratify(domain)
    symbols = Symbols(domain, strata)
    rules = Rules(symbols, spec) if spec else None
    actions = [action_code(symbols, action, rules) for action in domain.actions]
    derived = [
        function
        for stratum in strata
        for function in derived_functions(symbols, stratum)
    ]
    spec_code = rules and rules.code()
    features = with_implied(
        symbols.features | _declared_features(domain, with_constraints)
    )
    specialised = (
        _templates()
        .get_template("checker.py.jinja")
        .render(
            features=features,
            exports=tables.export_lines(symbols, features),
            types=tables.type_lines(symbols),
            constants=tables.constant_lines(symbols),
            world=tables.world_lines(symbols),
            bookkeeping=tables.bookkeeping_lines(features),
            tables=tables.table_lines(
                symbols, features, spec.source.sha256 if spec else None
            ),
            actions=actions,
            derived=derived,
            spec=spec_code,
        )
    )
    runtime = (
        _templates()
        .get_template("runtime.py.jinja")
        .render(runtime=runtime_text(features))
    )
    tree = ast.parse(specialised)
    # Python has limits on nesting of its own.
    compile(tree, domain.source.name, "exec")
    header = (
        _templates()
        .get_template("header.py.jinja")
        .render(
            version=VERSION,
            domain=in_docstring(domain.name),
            module=default_file_name(domain).removesuffix(".py"),
            inputs=[
                (in_docstring(s.source.name), s.source.sha256)
                for s in (domain, spec)
                if s
            ],
            has_spec=spec is not None,
            imports=import_lines(features, [tree, ast.parse(runtime)]),
            exemptions=exemptions(tree),
        )
    )
    return black.format_str(header + specialised, mode=black.Mode()) + runtime
