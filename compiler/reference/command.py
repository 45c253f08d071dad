"""`plancompile audit`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from .audit import audit_trace


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "plancompile audit",
        description="Derive each record of a trace again, without the generated code.",
        epilog="Exits with 0 if the trace is confirmed, whatever its verdict, and 1 if not.",
    )
    parser.add_argument("domain")
    parser.add_argument("problem")
    parser.add_argument("trace", help="a file that a checker wrote with --trace")
    parser.add_argument("--spec", help="the spec that the checker was compiled with")
    args = parser.parse_intermixed_args(argv)
    audit = audit_trace(args.domain, args.problem, args.trace, args.spec)
    if audit:
        print(f"Trace confirmed: {audit.message}, and the plan is {audit.verdict}")
    else:
        print(
            f"Trace refused\n{args.trace}:{audit.record}: record {audit.record} does not follow: {audit.message}"
        )
    return int(not audit)
