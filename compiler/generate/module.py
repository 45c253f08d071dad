"""Rendering and formatting a whole checker."""

from __future__ import annotations

import ast
from functools import cache, partial

import jinja2

from plancompile.analyse.strata import stratify
from plancompile.pddl.model import Domain
from plancompile.spec.model import Spec
from plancompile.version import VERSION

from . import declarations
from .actions import action_code
from .derived import derived_functions
from .description import description
from .forms import FULL, MINIMAL
from .laws import event_code, process_code
from .lint import exemptions
from .minimal import minimal_description, reader_code, require_minimal
from .names import in_docstring, snake
from .rules import Rules
from .runtime import by_section, import_lines, modules_for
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


def _render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(**values)


def _run_class(domain: Domain) -> str:
    if domain.is_continuous:
        return "_FlowingRun"
    return "_TimedRun" if domain.is_timed else "_Run"


def _generated_part(
    domain: Domain, spec: Spec | None, with_constraints: bool, minimal: bool
) -> str:
    strata = stratify(domain)
    symbols = Symbols(domain, strata, minimal)
    rules = Rules(symbols, spec) if spec else None
    actions = [action_code(symbols, action, rules) for action in domain.actions]
    derived = [
        each for stratum in strata for each in derived_functions(symbols, stratum)
    ]
    laws = {
        "processes": [process_code(symbols, each) for each in domain.processes],
        "events": [event_code(symbols, each) for each in domain.events],
    }
    spec_code = rules.code() if rules else None
    # Only now is it known which indexes, collections and decimals the code uses.
    render = partial(
        _render,
        exports=declarations.export_lines(symbols),
        types=declarations.type_lines(symbols),
        constants=declarations.constant_lines(symbols),
        world=declarations.world_lines(symbols),
        derived=derived,
        actions=actions,
        laws=laws,
        spec=spec_code,
        minimal=minimal,
    )
    if minimal:
        return render(
            "minimal_checker.py.jinja",
            description=minimal_description(symbols, spec),
            reader=reader_code(domain),
        )
    has_pddl3 = bool(
        with_constraints
        or domain.constraints
        or symbols.counts_preferences
        or domain.requirements & {":constraints", ":preferences"}
    )
    return render(
        "checker.py.jinja",
        description=description(symbols, spec, has_pddl3),
        has_pddl3=has_pddl3,
        is_timed=domain.is_timed,
        run_class=_run_class(domain),
    )


def generate(
    domain: Domain,
    spec: Spec | None,
    with_constraints: bool = False,
    formatted: bool = True,
    minimal: bool = False,
) -> str:
    if minimal:
        require_minimal(domain, with_constraints)
    generated = _generated_part(domain, spec, with_constraints, minimal)
    tree = ast.parse(generated)
    compile(tree, domain.source.name, "exec")  # Python has its own limits on nesting.
    names_used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    form = MINIMAL if minimal else FULL
    modules = modules_for(form, names_used)
    sections = by_section(form, modules)
    sources = [model.source for model in (domain, spec) if model]
    header = _render(
        "header.py.jinja",
        version=VERSION,
        domain=in_docstring(domain.name),
        module=default_file_name(domain).removesuffix(".py"),
        inputs=[(in_docstring(source.name), source.sha256) for source in sources],
        has_spec=spec is not None,
        minimal=minimal,
        sections=sections,
        imports=import_lines(modules, names_used),
        exemptions=exemptions(tree) if formatted else [],
    )
    code = header + generated
    if formatted:
        import black
        from black.mode import TargetVersion

        code = black.format_str(code, mode=black.Mode({TargetVersion.PY310}))
    return code + _render("runtime.py.jinja", sections=sections)
