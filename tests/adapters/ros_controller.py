"""Starts the node, talks to it over real rclpy, and prints what it heard as JSON."""

import json
import signal
import subprocess
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64, Int64, String
from std_srvs.srv import Trigger

STEP = "(drive depot mill)"


def wait_until(node, condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the node did not answer"
        rclpy.spin_once(node, timeout_sec=0.02)


def converse(node):
    answers, refusals = [], []
    subscriptions = [
        node.create_subscription(
            String,
            "/plancompile/answer",
            lambda m: answers.append(json.loads(m.data)),
            10,
        ),
        node.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda m: refusals.append(m.status[0].message),
            10,
        ),
    ]
    requests = node.create_publisher(String, "/plancompile/request", 10)
    commits = node.create_publisher(Int64, "/plancompile/commit", 10)
    fuel = node.create_publisher(Float64, "/van/fuel", 10)
    status = node.create_client(Trigger, "/plancompile/status")
    wait_until(
        node, lambda: all(p.get_subscription_count() for p in (requests, commits, fuel))
    )
    wait_until(
        node,
        lambda: all(s.get_publisher_count() for s in subscriptions)
        and status.service_is_ready(),
    )
    time.sleep(1)  # The node finds us a little after we find it.

    def send(publisher, message):
        count = len(answers)
        publisher.publish(message)
        wait_until(node, lambda: len(answers) > count)

    send(requests, String(data=STEP))
    for litres, delay in ((9.0, 2.5), (1.0, 0.3), (9.0, 0.3)):
        fuel.publish(Float64(data=litres))
        time.sleep(delay)
        send(requests, String(data=STEP))
    send(commits, Int64(data=answers[-1].get("permit", 0)))
    send(
        requests,
        String(
            data='{"op": "request", "step": "(drive mill school)", "sensors": {"fuel": 99}}'
        ),
    )
    wait_until(node, lambda: len(refusals) == 4)
    reply = status.call_async(Trigger.Request())
    wait_until(node, reply.done)
    return {
        "answers": answers,
        "refusals": refusals,
        "status": json.loads(reply.result().message),
    }


if __name__ == "__main__":
    with subprocess.Popen(sys.argv[1:]) as guard:
        try:
            rclpy.init(args=[])
            heard = converse(rclpy.create_node("controller"))
        finally:
            guard.send_signal(signal.SIGINT)
        print(json.dumps(heard | {"exit": guard.wait(30)}))
