"""The shape of the runtime, and how it is joined into a checker."""

import ast
import keyword
import re

import pytest

from plancompile.generate.forms import FULL, MINIMAL
from plancompile.generate.names import ONLY_IN_THE_FULL_FORM, PUBLIC, RESERVED
from plancompile.generate.runtime import read_module
from tests.support.examples import ROBOT, ROOT, TAXI, WORKSHOP

RUNTIME = ROOT / "templates/runtime"
CHECKERS = sorted((ROOT / "generated").glob("*.py"))
FORMS = pytest.mark.parametrize("form", [FULL, MINIMAL], ids=["full", "minimal"])


def tree_of(name):
    return ast.parse((RUNTIME / f"{name.replace('.', '/')}.py").read_text())


def modules_in(path):
    """The text of each module in a generated checker."""
    text = re.sub(r"(?m)^# ======== .*", "", path.read_text())
    _, *pieces = re.split(r"(?m)^# ---- (\S+) ----$", text)
    return dict(zip(pieces[::2], map(str.strip, pieces[1::2])))


def test_every_module_has_its_place_in_the_order():
    found = {f"{path.parent.name}.{path.stem}" for path in RUNTIME.glob("*/[a-z]*.py")}
    assert found == {*FULL.modules, *MINIMAL.modules}


@FORMS
def test_a_module_imports_only_earlier_ones_so_there_is_no_circle(form):
    for at, name in enumerate(form.modules):
        imported = set()
        for node in ast.walk(tree_of(name)):
            if isinstance(node, ast.ImportFrom) and node.level:
                layer = "" if node.level == 2 else name.partition(".")[0] + "."
                imported.add(layer + node.module)
        assert imported == set(read_module(name).needs)
        # Both forms generate what this one stands in for.
        assert imported <= {*form.modules[:at], "values.declared_world"}, name


@pytest.mark.parametrize("path", CHECKERS, ids=lambda path: path.stem)
def test_a_module_is_whole_and_has_the_same_text_in_every_checker(path):
    ours = modules_in(path)
    for theirs in map(modules_in, CHECKERS):
        assert all(ours[each] == theirs[each] for each in ours.keys() & theirs.keys())
    for module, text in ours.items():
        statements = [
            ast.dump(node)
            for node in tree_of(module).body[1:]
            if not isinstance(node, ast.Import | ast.ImportFrom)
        ]
        assert statements == list(map(ast.dump, ast.parse(text).body))


def test_a_checker_carries_only_the_features_that_it_uses():
    def features(example):
        return {
            name
            for name in modules_in(example.generated)
            if name.startswith("features.")
        }

    assert features(TAXI) == {"features.violations", "features.run_configs"}
    assert "features.timeline" in features(WORKSHOP)
    assert not {"features.sensing", "features.trajectories"} & features(WORKSHOP)


def test_a_checker_with_no_clock_carries_no_module_for_one():
    def for_a_clock(example):
        names = modules_in(example.generated)
        return {x for x in names if x.startswith(("clock.", "values.tolerance"))}

    assert for_a_clock(TAXI) == for_a_clock(ROBOT) == set()
    assert {"clock.overdue", "values.tolerance"} < for_a_clock(WORKSHOP)


def test_a_minimal_checker_carries_only_the_features_that_it_uses():
    optional = {
        "fluents",
        "functions",
        "indexes",
        "obligations",
        "spec_rules",
        "sensing",
    }

    def features(example):
        return {
            name.partition(".")[2] for name in modules_in(example.minimal)
        } & optional

    assert features(TAXI) == set()
    assert features(ROBOT) == {"obligations", "spec_rules", "sensing"}


@FORMS
def test_top_level_names_are_distinct_and_take_none_from_a_domain(form):
    defined = []
    for name in form.modules:
        for node in tree_of(name).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.append(node.name)
            elif isinstance(node, ast.Assign):
                defined += [x.id for x in node.targets if isinstance(x, ast.Name)]
            elif isinstance(node, ast.AnnAssign):
                defined.append(node.target.id)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                bound = {alias.asname or alias.name for alias in node.names}
                assert {each for each in bound if each[0] != "_"} <= RESERVED
    assert len(defined) == len(set(defined))
    elsewhere = () if form is FULL else ("Action", "Sensors", *ONLY_IN_THE_FULL_FORM)
    assert {name for name in defined if name[0] != "_"} == set(PUBLIC) - {*elsewhere}
    assert set(keyword.kwlist) <= RESERVED


@pytest.mark.parametrize("path", CHECKERS, ids=lambda path: path.stem)
def test_everything_public_has_a_docstring(path):
    pending = list(ast.parse(path.read_text()).body)
    for node in pending:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_":
            assert ast.get_docstring(node), node.name
            if isinstance(node, ast.ClassDef):
                pending += node.body
