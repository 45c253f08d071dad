"""Compile a PDDL domain and a property spec into a standalone plan checker."""

from typing import TYPE_CHECKING

from plancompile.version import VERSION as __version__

if TYPE_CHECKING:
    from plancompile.compiling import compile_checker
    from plancompile.export.exporting import Export, export_pddl
    from plancompile.loading import load_checker
    from plancompile.prove.answers import Proof
    from plancompile.prove.proving import prove_properties
    from plancompile.reference.audit import Audit, audit_trace
    from plancompile.repair.search import (
        Repair,
        RepairOptions,
        repair_from_monitor,
        repair_plan,
    )
    from plancompile.report.page import render_report
    from plancompile.source import InputError

__all__ = [
    "Audit",
    "Export",
    "InputError",
    "Proof",
    "Repair",
    "RepairOptions",
    "__version__",
    "audit_trace",
    "compile_checker",
    "export_pddl",
    "load_checker",
    "prove_properties",
    "render_report",
    "repair_from_monitor",
    "repair_plan",
]

# Imported on first use, so that a cached `validate` starts quickly.
_HOMES = {
    "compiling": ("compile_checker",),
    "export.exporting": ("Export", "export_pddl"),
    "loading": ("load_checker",),
    "prove.answers": ("Proof",),
    "prove.proving": ("prove_properties",),
    "source": ("InputError",),
    "reference.audit": ("Audit", "audit_trace"),
    "repair.search": ("Repair", "RepairOptions", "repair_from_monitor", "repair_plan"),
    "report.page": ("render_report",),
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
