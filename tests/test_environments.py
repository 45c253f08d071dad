"""Other people's environments: another black, no POSIX, spawned workers."""

import os
import sys

import black

from tests.support.examples import TAXI, TAXI_CONFIG, plancompile, run

FILES = TAXI.domain, TAXI.problem, TAXI.plan
OPTIONS = "--spec", TAXI.spec, *TAXI_CONFIG
WITHOUT_POSIX = """
import os, signal, sys, subprocess
sys.modules["fcntl"] = None
del os.killpg, signal.SIGHUP, signal.SIGKILL
subprocess.Popen.kill = subprocess.Popen.terminate
"""


def with_prelude(prelude, *args, **options):
    code = f"{prelude}\nfrom plancompile.cli import run\nrun()"
    return run([sys.executable, "-c", code, *args], **options)


def test_check_ignores_formatting_and_nothing_else(write):
    text = TAXI.generated.read_text()
    head, mark, runtime = text.partition("# ======== Text")
    wider = black.format_str(head, mode=black.Mode(line_length=120)) + mark + runtime
    for code, status in (
        (wider.replace("\n", "\r\n"), 0),
        (text.replace("self.fuel[()] < 1", "self.fuel[()] < 0"), 1),
        (text.replace("# ======== The domain", "# type: ignore"), 1),
        ("(", 1),
    ):
        assert code != text
        done = plancompile(TAXI.domain, TAXI.spec, "-o", write("c.py", code), "--check")
        assert done.returncode == status


def test_jobs_under_spawn_with_no_usable_cache(write):
    env = os.environ | {"XDG_CACHE_HOME": str(write("not-a-folder", ""))}
    spawn = "import multiprocessing; multiprocessing.set_start_method('spawn')"
    done = with_prelude(
        spawn, "validate", *FILES, TAXI.plan, *OPTIONS, "--jobs", "2", env=env
    )
    assert (done.returncode, done.stdout.count("Plan valid")) == (0, 2)


def test_state_and_repair_without_posix(tmp_path):
    serve = "validate", *FILES[:2], *OPTIONS, "--serve", "--state", tmp_path / "state"
    done = with_prelude(WITHOUT_POSIX, *serve, input='{"op": "status"}\n')
    assert (done.returncode, "no file locks" in done.stderr) == (0, True)
    assert with_prelude(WITHOUT_POSIX, "repair", *FILES[:2], *OPTIONS).returncode == 0
