import json
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from plancompile import InputError, audit_trace
from plancompile.adapters.ros import sensor_topics
from tests.support.examples import COURIER, ROBOT, run


def on_loopback_alone():
    """The start of a command that runs with no network but its own loopback."""
    if not find_spec("rclpy"):
        pytest.skip("rclpy is not installed here: `make test-ros` runs this")
    prefix = [
        "unshare",
        "-n" if os.geteuid() == 0 else "-rn",
        "sh",
        "-c",
        'ip link set lo up && exec "$@"',
        "sh",
    ]
    if not shutil.which("unshare") or run([*prefix, "true"]).returncode:
        return None, "network namespaces are not allowed here, or ip is missing"
    return prefix, ""


def test_the_node_guards_a_robot_over_real_ros(tmp_path):
    prefix, why_not = on_loopback_alone()
    if not prefix:
        assert not os.environ.get("CI"), why_not
        pytest.skip(why_not)
    node = [
        Path(sys.executable).with_name("plancompile-ros"),
        COURIER.generated,
        COURIER.problem,
    ]
    node += [
        "--sensor",
        "fuel()=/van/fuel",
        "--max-age",
        "2",
        "--trace",
        tmp_path / "trace",
    ]
    env = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_HOME": str(tmp_path),
    }
    done = run(
        [*prefix, sys.executable, Path(__file__).with_name("ros_controller.py"), *node],
        env=env,
    )
    heard = json.loads(done.stdout.splitlines()[-1])
    assert [answer["ok"] for answer in heard["answers"]] == [
        False,
        False,
        False,
        True,
        True,
        False,
    ]
    for refusal, said in zip(
        heard["refusals"],
        ["nothing has arrived", "s old", "1 are left", "come from topics"],
        strict=True,
    ):
        assert said in refusal
    assert (heard["status"]["steps"], heard["exit"]) == (1, 0)
    assert audit_trace(
        COURIER.domain, COURIER.problem, tmp_path / "trace", COURIER.spec
    )


def test_every_sensor_needs_a_topic():
    checker = ROBOT.load()[0]
    assert sensor_topics(checker, ["battery(Robbie)=/b"]) == [
        (("battery", "robbie"), "/b", "Float64")
    ]
    for mappings, said in [
        ([], "has no topic"),
        (["batery(r)=/b"], "did you mean"),
        (["battery=/b"], "takes 1"),
    ]:
        with pytest.raises(InputError, match=said):
            sensor_topics(checker, mappings)
