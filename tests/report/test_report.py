import os
import re
import shutil

import pytest

from plancompile import render_report
from tests.support.examples import ROOT, TAXI, WORKSHOP, plancompile, run


@pytest.fixture
def browse(tmp_path):
    """The page's DOM once Chromium has loaded it."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not installed")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync dump-dom"

    def browse(trace):
        page = tmp_path / "report.html"
        assert plancompile("report", trace, "-o", page).returncode == 0
        options = [f"--{flag}" for flag in flags.split()] + ["--no-sandbox"] * (
            os.geteuid() == 0
        )
        return run(
            [
                chromium,
                *options,
                f"--user-data-dir={tmp_path / 'profile'}",
                page.as_uri(),
            ]
        ).stdout

    return browse


def test_a_durative_failure_comes_first_with_its_evidence(browse):
    page = browse(ROOT / "tests/data/format1.trace.jsonl")
    landmarks = [
        "Plan invalid</h1>",
        "bo would weld for 10.5",
        "<td>torch_limit</td>",
        "<h2>Steps",
        "Gantt chart",
        "<code>(charge bo)</code>",
    ]
    assert sorted(landmarks, key=page.index) == landmarks
    assert page.count("<rect") == 7
    assert not re.search(r"""(src|href)=["'](?!#)|url\(|@import""", page)


def test_names_and_messages_stay_text(browse, build, tmp_path):
    markup = "</p><script>document.title='hit'</script><img src=x>"
    checker = build(
        "(define (domain <b>) (:action <i>))",
        f'property P:\n    finally false, "{markup}"',
    )
    checker.check(
        checker.parse_problem("(define (problem p) (:goal ()))"),
        ["(<i>)"],
        trace=tmp_path / "trace",
    )
    page = browse(tmp_path / "trace")
    assert not re.search("<(script|img|b>|i>)", page)
    assert "&lt;script&gt;" in page


def test_ten_thousand_steps_are_all_there_but_folded(browse, tmp_path):
    checker, problem, _ = TAXI.load()
    plan = ["(drive taxi1 loc1 loc2)", "(drive taxi1 loc2 loc1)"] * 5000
    checker.check(
        problem, plan, TAXI.config() | {"fuel": 10_000}, trace=tmp_path / "trace"
    )
    page = browse(tmp_path / "trace")
    assert (page.count('class="added"'), page.count('"group" open')) == (10_000, 0)
    assert max(map(len, re.findall(r'<path d="([^"]*)"', page))) < 20_000


def test_a_live_trace_that_was_cut_short_has_no_verdict(tmp_path):
    checker, problem, plan = WORKSHOP.load()
    monitor = checker.Monitor(problem, trace=(trace := tmp_path / "trace"))
    monitor.commit(monitor.request(plan[0]))
    monitor.request("1: (weld bo frame press) [6]")
    monitor.observe(values={"(charge bo)": 5})
    trace.write_text(trace.read_text() + '{"record": "st')
    page = render_report(trace)
    assert ("Run cut short" in page, "Plan valid" in page) == (True, False)
    assert (page.count('class="refused"'), "observation" in page) == (2, True)


def test_a_damaged_trace_is_an_input_error(write):
    lines = (ROOT / "tests/data/format1.trace.jsonl").read_text().splitlines()
    done = plancompile(
        "report", write("trace", "\n".join([lines[0], "{}", *lines[1:]]))
    )
    assert (done.returncode, "trace:2:1: this record is damaged" in done.stderr) == (
        2,
        True,
    )
