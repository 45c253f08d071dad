import pytest

from plancompile.templates.runtime.features.obligations import _respond
from plancompile.templates.runtime.features.updates import _update
from plancompile.templates.runtime.values.declared_world import World
from plancompile.templates.runtime.values.refusals import _Refusal


@pytest.mark.parametrize(
    ("states", "fails_at"), [("?.!", None), ("?..", 2), ("??.", 2), ("?!?.!", None)]
)
def test_the_oldest_request_sets_the_deadline(states, fails_at):
    world, verdicts = World({}), []
    for world._books.time, state in enumerate(states):
        verdicts.append(_respond(world, "m", state == "?", state == "!", 2))
    assert next((at for at, ok in enumerate(verdicts) if not ok), None) == fails_at


def test_updates_that_meet_on_one_fluent():
    table = {"a": 1, "b": 1}
    _update("f", table, [("a", "+", 2), ("b", "=", 5), ("a", "+", 3), ("b", "=", 5)])
    assert table == {"a": 6, "b": 5}
    with pytest.raises(_Refusal, match="two ways"):
        _update("f", table, [("a", "=", 2), ("a", "+", 0)])
