"""`plancompile validate --batch`: each row gets the checker that it would get alone.

One checker for all would not do. With timed literals, time is the plan's stamps, and
without them it counts steps.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from plancompile.loading import (
    CONSTRAINTS,
    FEATURES,
    TIMED_LITERALS,
    features_for,
    features_in,
    load_sources,
)
from plancompile.source import InputError, Source, read_inputs
from plancompile.templates.runtime.edges.batches import _Checker, _Row
from plancompile.templates.runtime.edges.command_line import _main
from plancompile.templates.runtime.edges.printing import _UNUSABLE, _Report
from plancompile.templates.runtime.engine.options import _Options


class _RowChecker:
    def __init__(
        self,
        sources: tuple[Source, Source | None],
        features: Iterable[str],
        options: _Options,
        flags: Mapping[str, str],
    ) -> None:
        self.sources = sources
        self.features = frozenset(features)
        self.options = options
        self.flags = flags
        self.checkers: dict[frozenset[str], _Checker] = {}
        self.features_of_files: dict[str, set[str]] = {}

    def __call__(self, row: _Row) -> _Report:
        extra: dict[str, object] = {"row": row.number}
        try:
            fields = row.fields()
            if "id" in fields:
                extra["id"] = fields["id"]
            checker = self.checker_with(self.features | self.needed_by(fields))
        except InputError as error:
            return _Report(f"{row.source}:{row.number}", _UNUSABLE, str(error), extra)
        return _Report(*checker.report_on_row(row))

    def needed_by(self, fields: Mapping[str, object]) -> set[str]:
        if "problem" not in fields:
            return features_in(str(fields.get("problem_text", "")))
        path = str(fields["problem"]).replace("\0", "")
        if path not in self.features_of_files:
            self.features_of_files[path] = features_for(path)
        return self.features_of_files[path]

    def checker_with(self, features: frozenset[str]) -> _Checker:
        if features not in self.checkers:
            wanted = CONSTRAINTS in features, TIMED_LITERALS in features
            module = load_sources(*self.sources, *wanted)
            self.checkers[features] = module._Checker(self.options, self.flags)
        return self.checkers[features]


def check_batch(
    domain: str, spec: str | None, features: Iterable[str], argv: Sequence[str]
) -> int:
    sources = read_inputs(domain, spec)
    # A fault in the domain or the spec is said once. A spec may need timed literals.
    try:
        load_sources(*sources, *(each in features for each in FEATURES))
    except InputError:
        load_sources(*sources, True, True)
    return _main(argv, None, partial(_RowChecker, sources, features))
