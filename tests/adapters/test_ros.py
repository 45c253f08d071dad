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

VAN = COURIER.generated, COURIER.problem, "--sensor", "fuel()=/van/fuel"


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


@pytest.fixture
def play(tmp_path):
    """What the controller hears in a scenario, from a node with these arguments."""
    prefix, why_not = on_loopback_alone()
    if not prefix:
        assert not os.environ.get("CI"), why_not
        pytest.skip(why_not)
    controller = [sys.executable, Path(__file__).with_name("ros_controller.py")]
    node = Path(sys.executable).with_name("plancompile-ros")
    env = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # The namespace has only loopback.
        "ROS_HOME": str(tmp_path),
        # Shared memory can lose what is sent to a stopped process, which no node can see.
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }

    def play(scenario, *args, name="/plancompile"):
        done = run([*prefix, *controller, scenario, name, node, *args], env=env)
        heard = json.loads(done.stdout.splitlines()[-1])
        assert heard["exit"] == 0
        said = [(each.get("failure") or {}).get("message") for each in heard["answers"]]
        return heard | {"oks": [each["ok"] for each in heard["answers"]], "said": said}

    return play


def test_the_node_guards_a_robot_over_real_ros(play, tmp_path):
    trace = tmp_path / "trace"
    heard = play("a_whole_step", *VAN, "--max-age", "2", "--trace", trace)
    assert heard["oks"] == [False, False, False, True, True, True, True, False]
    wanted = ["nothing has arrived", "s old", "1 are left", "come from topics"]
    for refusal, said in zip(heard["refusals"], wanted, strict=True):
        assert said in refusal
    assert heard["status"]["steps"] == 1
    assert audit_trace(COURIER.domain, COURIER.problem, trace, COURIER.spec)


def test_no_permit_rests_on_a_superseded_reading(play):
    heard = play("a_backlog", *VAN, "--max-age", "30")
    assert heard["oks"] == [False] * 100 + [True]
    assert all("1 are left" in said for said in heard["said"][:100])


def test_a_field_of_a_latched_battery_state_with_parameters_and_a_namespace(play):
    parameters = [
        f"checker:={COURIER.generated}",
        f"problem:={COURIER.problem}",
        "sensor:=['fuel()=/van/battery:BatteryState.charge']",
        "lasting:=/van/battery",
    ]
    args = [word for parameter in parameters for word in ("-p", parameter)]
    args += ["-r", "__ns:=/van"]
    heard = play("a_latched_battery", "--ros-args", *args, name="/van/plancompile")
    assert (heard["oks"], heard["names"]) == ([True, False], ["/van/plancompile"])
    assert "1.5 are left" in heard["said"][1]


def test_a_silent_sensor_says_what_is_on_its_topic(play):
    (said,) = play("another_type", *VAN)["said"]
    assert "it carries std_msgs/msg/Float32, not std_msgs/msg/Float64" in said


def test_ages_follow_simulated_time(play):
    heard = play("simulated_time", *VAN, "--ros-args", "-p", "use_sim_time:=true")
    assert heard["oks"] == [True, False]
    assert "5.0 s old" in heard["said"][1]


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
