from plancompile.templates.runtime.engine.patterns import _Named, _Pattern, _Wildcard
from plancompile.templates.runtime.features.watching import _Watchlist
from plancompile.templates.runtime.values.tables import _Tables


def test_only_those_who_read_a_change_are_woken():
    anything, watchlist, journal = _Wildcard(0, ""), _Watchlist({}), []
    watchlist.add(1, _Named([("at", ("r1", "dock"))], []))
    watchlist.add(2, _Named([], [_Pattern("at", ("r2", anything))]))
    watchlist.add(3, _Named([], [_Pattern("at", (anything, _Wildcard(1, "")))]))
    facts = _Tables(journal=journal).predicate("at")

    def woken_by(key):
        journal.clear()
        facts.add(key)
        return watchlist.affected_by(journal)

    assert woken_by(("r1", "dock")) == {1, 3}
    assert woken_by(("r1", "dock")) == set()
    watchlist.remove(3)
    assert woken_by(("r2", "dock")) == {2}
