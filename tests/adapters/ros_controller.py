"""Starts the node, plays one scenario over real rclpy, and prints what it heard as JSON."""

import json
import signal
import subprocess
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float32, Float64, Int64, String
from std_srvs.srv import Trigger

STEP = "(drive depot mill)"


class Controller:
    def __init__(self, command, name):
        self.node, self.command, self.name = (
            rclpy.create_node("controller"),
            command,
            name,
        )
        self.answers, self.reports, self.guard = [], [], None

    def start(self, *publishers):
        self.guard, node = subprocess.Popen(self.command), self.node
        subscriptions = [
            node.create_subscription(
                String,
                f"{self.name}/answer",
                lambda m: self.answers.append(json.loads(m.data)),
                10,
            ),
            node.create_subscription(
                DiagnosticArray,
                "/diagnostics",
                lambda m: self.reports.extend(m.status),
                10,
            ),
        ]
        self.requests = node.create_publisher(String, f"{self.name}/request", 10)
        everyone = (self.requests, *publishers)
        self.wait_until(lambda: all(p.get_subscription_count() for p in everyone))
        self.wait_until(lambda: all(s.get_publisher_count() for s in subscriptions))
        time.sleep(1)  # The node finds us a little after we find it.

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "the node did not answer"
            assert self.guard.poll() is None, "the node has stopped"
            rclpy.spin_once(self.node, timeout_sec=0.02)

    def send(self, publisher, message, then=lambda: None):
        count = len(self.answers)
        publisher.publish(message)
        then()
        self.wait_until(lambda: len(self.answers) > count)
        return self.answers[-1]

    def ask(self, text=STEP, **options):
        return self.send(self.requests, String(data=text), **options)

    def messages(self, level):
        return [each.message for each in self.reports if each.level == level]


def a_whole_step(robot):
    fuel = robot.node.create_publisher(Float64, "/van/fuel", 10)
    begin, commit = (
        robot.node.create_publisher(Int64, f"/plancompile/{op}", 10)
        for op in ("begin", "commit")
    )
    status = robot.node.create_client(Trigger, "/plancompile/status")
    robot.start(fuel, begin, commit)
    robot.ask()
    for litres, delay in ((9.0, 2.5), (1.0, 0.3), (9.0, 0.3)):
        fuel.publish(Float64(data=litres))
        time.sleep(delay)
        permit = Int64(data=robot.ask().get("permit", 0))
    robot.send(begin, permit)
    robot.ask('{"op": "observe", "add": ["(served farm)"]}')
    robot.send(commit, permit)
    robot.ask(
        '{"op": "request", "step": "(drive mill school)", "sensors": {"fuel": 99}}'
    )
    robot.wait_until(lambda: len(robot.messages(DiagnosticStatus.ERROR)) == 4)
    robot.wait_until(status.service_is_ready)
    reply = status.call_async(Trigger.Request())
    robot.wait_until(reply.done)
    refusals = robot.messages(DiagnosticStatus.ERROR)
    return {"refusals": refusals, "status": json.loads(reply.result().message)}


def a_backlog(robot):
    """The node is paused while the tank reads full several times, and then nearly empty."""
    fuel = robot.node.create_publisher(Float64, "/van/fuel", 10)
    robot.start(fuel)
    for trial in range(100):
        fuel.publish(Float64(data=9.0))
        time.sleep(0.02)
        robot.guard.send_signal(signal.SIGSTOP)
        for litres in (9.0, 8.0, 7.0, 6.0, 1.0):
            fuel.publish(Float64(data=litres))
        time.sleep(0.15 if trial % 2 else 0.01)
        robot.ask(then=lambda: robot.guard.send_signal(signal.SIGCONT))
    fuel.publish(Float64(data=9.0))
    time.sleep(0.1)
    robot.ask()
    return {}


def a_latched_battery(robot):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    battery = robot.node.create_publisher(BatteryState, "/van/battery", latched)
    battery.publish(BatteryState(charge=9.0))
    robot.start(battery)
    robot.wait_until(lambda: robot.messages(DiagnosticStatus.OK))
    robot.ask()
    battery.publish(BatteryState(charge=1.5))
    time.sleep(0.2)
    robot.ask()
    return {"names": sorted({each.name for each in robot.reports})}


def another_type(robot):
    robot.node.create_publisher(Float32, "/van/fuel", 10)
    robot.start()
    robot.ask()
    robot.wait_until(lambda: robot.messages(DiagnosticStatus.WARN))
    return {}


def simulated_time(robot):
    fuel = robot.node.create_publisher(Float64, "/van/fuel", 10)
    clock = robot.node.create_publisher(Clock, "/clock", 10)
    robot.start(fuel, clock)

    def tick(second):
        message = Clock()
        message.clock.sec = second
        clock.publish(message)
        time.sleep(0.3)

    tick(100)
    fuel.publish(Float64(data=9.0))
    time.sleep(2.5)  # Longer than the limit, but the simulation stands still.
    robot.ask()
    tick(105)
    robot.ask()
    return {}


if __name__ == "__main__":
    scenario, name, *command = sys.argv[1:]
    rclpy.init(args=[])
    robot = Controller(command, name)
    try:
        heard = globals()[scenario](robot)
    finally:
        robot.guard.send_signal(signal.SIGCONT)
        robot.guard.send_signal(signal.SIGINT)
    print(json.dumps(heard | {"answers": robot.answers, "exit": robot.guard.wait(30)}))
