"""One task in each form that a method needs. A form is built when it is first asked for."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

from plancompile.reference.world import Task
from plancompile.symbolic.tables import Tables

from .ground_frame import GroundFrame
from .helping import Inductions
from .lifted_frame import LiftedFrame
from .reach import ReachedTables
from .system import System
from .unrolling import Unrolling


class Models:
    def __init__(self, task: Task, config: Mapping[str, Any]) -> None:
        self.task, self.config = task, config

    @cached_property
    def lifted_system(self) -> System:
        return System(Tables(self.task, self.config, is_lifted=True))

    @cached_property
    def over_types(self) -> Inductions:
        system = self.lifted_system
        frame = partial(LiftedFrame, system.tables, is_thorough=False)
        return Inductions(system, frame)

    @cached_property
    def over_types_thoroughly(self) -> Inductions:
        system = self.lifted_system
        frame = partial(LiftedFrame, system.tables, is_thorough=True)
        return Inductions(system, frame)

    @cached_property
    def tables(self) -> ReachedTables:
        return ReachedTables(self.task, self.config)

    @cached_property
    def system(self) -> System:
        return System(self.tables)

    @cached_property
    def over_objects(self) -> Inductions:
        frame = GroundFrame(self.tables)
        return Inductions(self.system, lambda: frame)

    @cached_property
    def unrolling(self) -> Unrolling:
        return Unrolling(self.system, self.tables)

    @cached_property
    def unrolling_to_search(self) -> Unrolling:
        """A search pairs each end with its start by itself."""
        if not self.task.domain.is_timed:
            return self.unrolling
        return Unrolling(System(self.tables, counts_running=False), self.tables)
