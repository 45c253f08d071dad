"""The shape of the runtime, and how it is joined into a checker."""

import ast
import keyword
import re

import pytest

from plancompile.generate.names import PUBLIC, RESERVED
from plancompile.generate.runtime import MODULES, read_module
from tests.support.examples import NAMES, ROOT, TAXI, WORKSHOP, Example

RUNTIME = ROOT / "templates/runtime"


def tree_of(name):
    return ast.parse((RUNTIME / f"{name.replace('.', '/')}.py").read_text())


def modules_in(example):
    """The text of each module in a generated checker."""
    text = re.sub(r"(?m)^# ======== .*", "", example.generated.read_text())
    _, *pieces = re.split(r"(?m)^# ---- (\S+) ----$", text)
    return dict(zip(pieces[::2], map(str.strip, pieces[1::2])))


def test_every_module_has_its_place_in_the_order():
    found = {f"{path.parent.name}.{path.stem}" for path in RUNTIME.glob("*/[a-z]*.py")}
    assert found == set(MODULES)


@pytest.mark.parametrize("name", MODULES)
def test_a_module_imports_only_earlier_ones_so_there_is_no_circle(name):
    imported = set()
    for node in ast.walk(tree_of(name)):
        if isinstance(node, ast.ImportFrom) and node.level:
            layer = "" if node.level == 2 else name.partition(".")[0] + "."
            imported.add(layer + node.module)
    assert imported == set(read_module(name).needs)
    assert imported <= set(MODULES[: MODULES.index(name)])


@pytest.mark.parametrize("name", NAMES)
def test_a_module_is_whole_and_has_the_same_text_in_every_checker(name):
    ours = modules_in(Example(name))
    for other in NAMES:
        theirs = modules_in(Example(other))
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
        return {name for name in modules_in(example) if name.startswith("features.")}

    assert features(TAXI) == {"features.violations", "features.run_configs"}
    assert "features.timeline" in features(WORKSHOP)
    assert not {"features.sensing", "features.trajectories"} & features(WORKSHOP)


def test_top_level_names_are_distinct_and_take_none_from_a_domain():
    defined = []
    for name in MODULES:
        for node in tree_of(name).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.append(node.name)
            elif isinstance(node, ast.Assign):
                defined += [target.id for target in node.targets]
            elif isinstance(node, ast.AnnAssign):
                defined.append(node.target.id)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                bound = {alias.asname or alias.name for alias in node.names}
                assert {each for each in bound if each[0] != "_"} <= RESERVED
    assert len(defined) == len(set(defined))
    assert {name for name in defined if name[0] != "_"} == set(PUBLIC)
    assert set(keyword.kwlist) <= RESERVED


@pytest.mark.parametrize("name", NAMES)
def test_everything_public_has_a_docstring(name):
    pending = list(ast.parse(Example(name).generated.read_text()).body)
    for node in pending:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_":
            assert ast.get_docstring(node), node.name
            if isinstance(node, ast.ClassDef):
                pending += node.body
