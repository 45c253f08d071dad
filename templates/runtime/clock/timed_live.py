"""A live run in which time passes, and which keeps what it needs to revise its past."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import closing as _closing

from ..engine.events import _START, _TIMED, _Event, _Passage
from ..engine.interference import _Footprint, _footprint_of
from ..engine.run import _Run
from ..explaining.explanations import _REFUSALS, _explain, _explain_state
from ..explaining.traces import _passage_record
from ..monitoring.effects import _as_effects, _Doing, _effects_in, _spans_of
from ..monitoring.live import _Failed, _LiveRun
from ..monitoring.open_steps import _STARTING
from ..monitoring.standing import _first_beyond, _lapses_of, _past_its_instant, _reopen
from ..text.ticks import _Ticks
from ..values.calls import _Call
from ..values.results import Failure
from ..values.tables import _Change, _Place
from .layers import _Layers
from .scenes import _Scene, _scene_after, _scene_before
from .shadows import _cast_shadows, _gist_of, _Shadows


class _TimedLiveRun(_LiveRun):
    def __init__(self, run: _Run) -> None:
        super().__init__(run)
        self.layers = _Layers(run)
        self.scenes: tuple[_Scene, ...] = ()
        # As of the last instant that is over, and as of now.
        self.shadows: tuple[_Shadows, _Shadows] = {}, {}

    # Judging the state.

    def judge(
        self,
        event: _Event | None = None,
        *,
        is_final: bool = False,
        is_counted: bool = True,
        is_a_scene: bool = False,
        also_written: Sequence[_Place] = (),
    ) -> _Failed:
        starting = sum(step.stage == _STARTING for step in self.open.values())
        self.run.progress.starting = starting
        if self.open:
            with self.as_if_none_were_ending():
                if event or is_a_scene:
                    self.keep_a_scene(event, also_written)
                self.cast_shadows(event)
        else:
            self.shadows = self.shadows[0], {}
        return super().judge(event, is_final=is_final, is_counted=is_counted)

    def settle(self) -> None:
        super().settle()
        self.shadows = self.shadows[1], self.shadows[1]
        if self.open:
            self.note_lapses()

    def keep_a_scene(self, event: _Event | None, also: Sequence[_Place]) -> None:
        written = [(w.table.tag, w.key) for w in self.run.journal if w.table.tag]
        if scene := _scene_after(self.layers, event, [*written, *also]):
            self.scenes += (scene._replace(latest=max(self.open)),)

    def cast_shadows(self, event: _Event | None) -> None:
        run, (earlier, latest) = self.run, self.shadows
        if self.layers.stacks or earlier or latest:
            run.books.step = run.progress.position_at(event)
            run.books.time = run.now()
            self.shadows = earlier, _cast_shadows(self.layers, self.open, earlier)

    def note_lapses(self) -> None:
        with self.as_if_none_were_ending() as ending:
            for step in (self.open[number] for number in ending):
                if not step.lapse and (
                    lapses := _lapses_of(self.run, [step.event.number])
                ):
                    self.update(step._replace(lapse=lapses.popitem()[1]))

    def count_as_breach(self, failure: Failure | None) -> None:
        """For what went wrong once, and so blocks nothing."""
        if failure:
            first = self.standing.first_breach or failure
            self.standing = self.standing._replace(first_breach=first)
            self.news = self.news[0] or failure, self.news[1]

    def has_scenes_of(self, number: int) -> bool:
        return any(number in scene.owners for scene in self.scenes)

    def has_shadows(self) -> bool:
        return bool(self.shadows[1])

    def gist_of_shadows(self) -> object:
        return frozenset(
            (at, name, starts, _gist_of(shadow))
            for at, each in enumerate(self.shadows)
            for name in each
            for starts, shadow in each[name].items()
        )

    def note_new_objects(self, names: Collection[str]) -> None:
        self.scenes = tuple(x._replace(newer=[*x.newer, *names]) for x in self.scenes)

    # Changes to the world.

    def perform(self, event: _Event) -> None:
        run = self.run
        event.is_crowded = True  # What comes next is unknown.
        if scene := _scene_before(self.layers, event):
            self.scenes += (scene,)
        run.apply(event)
        if event.phase == _START and event.call.length:
            run.require_values_for_rates(run.progress.running[event.number])

    def impose_what_was_seen(self, changes: list[_Change]) -> None:
        super().impose_what_was_seen(changes)
        for change in changes if self.layers.stacks else ():
            self.layers.rule_out(change)
        self.note_in_layers()

    def note_in_layers(self, passage: _Passage | None = None) -> None:
        """A motion adds to what is there, and a report or a timed literal replaces it."""
        run, stacks = self.run, self.layers.stacks
        if not stacks:
            return
        spans = _spans_of(run, run.journal)
        if passage and passage.again:
            doing = _Doing(passage.again, list(run.journal))
            self.layers.add(_effects_in(run, spans, doing, stacks))
        else:
            self.layers.add(
                _as_effects(spans, dict.fromkeys(spans, 1 if passage else 0))
            )

    # Time.

    def reach(self, time: _Ticks) -> None:
        self.pass_literals(time)
        self.move_to(time)
        self.reach_the_present()

    def reach_the_present(self) -> None:
        if self.standing.provisional:
            _reopen(self.run, self.standing)
            self.run.keep()

    def advance(self, time: _Ticks) -> None:
        self.pass_literals(time)
        if time > self.present and self.domain.is_continuous:
            self.record({"record": "advance"}, self.flow_to(time))
        elif time > self.present:
            self.move_to(time)
            self.record({"record": "advance"}, self.judge())

    def move_to(self, time: _Ticks) -> None:
        run = self.run
        if time > run.progress.clock and self.domain.is_continuous:
            self.flow_to(time)
        elif time > run.progress.clock:
            self.settle()
            self.protect_the_due()
            run.progress.clock = time
        if run.window.footprints:
            run.window.move_to(time)

    def protect_the_due(self) -> None:
        before = self.standing
        self.standing = _past_its_instant(self.run, self.standing)
        if self.standing.found:
            self.news = self.news[0], _first_beyond(self.standing.found, before.broken)
            self.settle()

    def pass_literals(self, time: _Ticks) -> None:
        """Apply the timed literals that are due by a time, an instant at a time."""
        run, progress = self.run, self.run.progress
        while progress.literals and (due := next(iter(progress.literals))) <= time:
            self.move_to(due)
            _reopen(run, self.standing)
            run.window.remember(*self.literal_event(due))
            run.impose(progress.literals[due])
            progress.literals = progress.literals.after(due)
            self.note_in_layers()
            entry = {"record": "literals"} | self.changes()
            self.record(entry, self.judge(is_a_scene=True))

    def literal_event(self, time: _Ticks) -> tuple[_Event, _Footprint]:
        footprint = _footprint_of(self.run.progress.literals[time])
        return _Event(_Call("timed"), 0, time, _TIMED), footprint

    def clash_with_literals(self, event: _Event) -> Failure | None:
        """As in a plan, a step may not interfere with timed literals just after it."""
        window = self.run.window
        try:
            for time in self.run.progress.literals:
                if not window.are_close(event.time, time):
                    break
                window.keep_two_apart(*self.literal_event(time), event)
        except _REFUSALS as error:
            return _explain(self.run, error, event)
        return None

    def flow_to(self, time: _Ticks) -> _Failed:
        """Let events fire and fluents move. A breach on the way does not stop them.

        Each state on the way is final, as steps at its time lead to another.
        """
        run, found = self.run, dict[str, Failure]()
        if not self.domain.is_continuous:
            return found
        try:
            with _closing(run.passing(time)) as passages:
                for passage in passages:
                    if self.is_traced and passage.kind:
                        self.records += (_passage_record(run, passage),)
                    self.note_in_layers(passage)
                    self.settle()
                    found = {**self.judge(), **found}
                    broken = {name: found[name] for name in self.standing.broken}
                    self.standing = self.standing._replace(broken=broken)
                    self.settle()
        except _REFUSALS as error:
            # The model has no later state, so the world stays as it is until observed.
            found = {"dynamics": _explain_state(run, error)} | found
            run.progress.clock = max(run.progress.clock, time)
            run.keep()
            self.standing = self.standing._replace(found=found, broken=found)
            self.settle()
        return found


def _timed(live: _LiveRun) -> _TimedLiveRun:
    assert isinstance(live, _TimedLiveRun), "a domain with time has no other kind"
    return live
