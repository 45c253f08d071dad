"""For a folder of conformance cases: lint each checker, and audit each plan's trace."""

from __future__ import annotations

import io
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from plancompile import InputError, audit_trace, compile_checker
from plancompile.loading import import_code

# Each linter, and every how many checkers it reads. mypy takes seconds for each.
LINTERS = {"ruff check --isolated --no-cache": 1, "mypy --strict": 8}


def audit_case(scratch: Path, case: Path) -> list[str]:
    """One line for each trace: empty if it is confirmed, or else what is wrong."""
    domain, problem = case / "domain.pddl", case / "problem.pddl"
    spec = case / "props.spec" if (case / "props.spec").exists() else None
    name = f"{case.parent.name}_{case.name}".replace("-", "_").replace(".", "_")
    try:
        code = compile_checker(domain, spec)
    except InputError:
        return []
    (scratch / f"{name}.py").write_text(code, "utf-8")
    checker, outcomes = import_code(name, code, f"{name}.py"), []
    expected = json.loads((case / "expected.json").read_text())
    for key, entry in expected["plans"].items():
        if entry["verdict"] == "error":
            continue
        trace, config, sensors = (
            scratch / f"{name}.{kind}" for kind in ("trace", "json", "jsonl")
        )
        config.write_text(json.dumps(entry.get("config", {})))
        sensors.write_text("\n".join(map(json.dumps, entry.get("sensors", []))))
        words = [
            problem,
            case / entry.get("plan", key),
            "--trace",
            trace,
            "--config",
            config,
        ]
        words += [
            "--sensors",
            sensors,
            "--epsilon",
            entry.get("epsilon", expected.get("epsilon", 0.001)),
        ]
        if entry.get("strict"):
            words.append("--strict")
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            checker.main([str(word) for word in words])
        audit = audit_trace(domain, problem, trace, spec)
        outcomes.append(
            "" if audit.verdict == entry["verdict"] else f"{case} {key}: {audit}"
        )
    return outcomes


def main(folder: str) -> int:
    cases = [path.parent for path in sorted(Path(folder).rglob("expected.json"))]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        outcomes = [
            line
            for lines in pool.map(partial(audit_case, Path(scratch)), cases)
            for line in lines
        ]
        faults = list(filter(None, outcomes))
        print(
            *faults,
            f"Audit: {len(outcomes) - len(faults)} passed, {len(faults)} failed",
            sep="\n",
            flush=True,
        )
        checkers = sorted(path.name for path in Path(scratch).glob("*.py"))
        jobs = [
            subprocess.Popen(
                [sys.executable, "-m", *tool.split(), *checkers[::stride]], cwd=scratch
            )
            for tool, stride in LINTERS.items()
        ]
        return int(any([*(job.wait() for job in jobs), *faults, not outcomes]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
