"""A ROS 2 node over any generated checker, with stock message types only."""

from __future__ import annotations

import argparse
import inspect
import json
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from plancompile.loading import import_code
from plancompile.source import InputError, read_source, refuse_overwriting
from plancompile.templates.runtime.text.errors import _unknown
from plancompile.templates.runtime.text.files import _read_text
from plancompile.templates.runtime.text.json_data import _parse_object

_MESSAGE_TYPES = {
    "float | Number": "Float64",
    "int": "Int64",
    "bool": "Bool",
    "str": "String",
}
_QUEUE = 100
Reading = tuple[str, ...]


class FreshReadings:
    """The sensors of a monitor. A reading older than `max_age` seconds is missing."""

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._latest: dict[Reading, tuple[Any, float]] = {}

    def _store(self, reading: Reading, value: Any, age: float) -> None:
        self._latest[reading] = value, time.monotonic() - age

    def _read(self, name: str, *args: object) -> Any:
        reading = (name, *(str(arg).lower() for arg in args))
        if reading not in self._latest:
            raise LookupError("nothing has arrived on its topic")
        value, taken = self._latest[reading]
        if (age := time.monotonic() - taken) > self._max_age:
            raise LookupError(
                f"the last one is {age:.1f} s old, over the limit of {self._max_age:g} s"
            )
        return value

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self._read, name)


def sensor_topics(
    checker: ModuleType, mappings: Sequence[str]
) -> list[tuple[Reading, str, str]]:
    """Each reading with its topic and message type, from `battery(r1)=/r1/battery`."""
    methods = {
        n: f
        for n, f in vars(checker.Sensors).items()
        if inspect.isfunction(f) and n[0] != "_"
    }
    topics = []
    for mapping in mappings:
        if not (
            match := re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*=\s*(\S+)\s*", mapping)
        ):
            raise InputError(f"--sensor {mapping}: expected NAME(ARGUMENTS)=TOPIC")
        name, args = match[1], (match[2] or "").replace(",", " ").lower().split()
        if name not in methods:
            raise InputError(f"--sensor {mapping}: {_unknown('sensor', name, methods)}")
        signature = inspect.signature(methods[name])
        if len(args) != (count := len(signature.parameters) - 1):
            raise InputError(f"--sensor {mapping}: {name} takes {count} arguments")
        topics.append(
            ((name, *args), match[3], _MESSAGE_TYPES[signature.return_annotation])
        )
    for name in sorted(methods.keys() - {reading[0] for reading, _, _ in topics}):
        raise InputError(
            f"the sensor {name} has no topic: give --sensor '{name}(...)=TOPIC'"
        )
    return topics


class Guard:
    """Joins a node's topics to a checker's `Server`."""

    def __init__(self, node: Any, server: Any) -> None:
        self.node, self.server = node, server
        self.std, self.diagnostics = import_module("std_msgs.msg"), import_module(
            "diagnostic_msgs.msg"
        )
        self.answers = node.create_publisher(self.std.String, "~/answer", _QUEUE)
        self.refusals = node.create_publisher(
            self.diagnostics.DiagnosticArray, "/diagnostics", _QUEUE
        )
        node.create_subscription(self.std.String, "~/request", self.on_request, _QUEUE)
        for op in ("commit", "abort"):
            node.create_subscription(
                self.std.Int64, f"~/{op}", self.confirmer(op), _QUEUE
            )
        node.create_service(
            import_module("std_srvs.srv").Trigger, "~/status", self.on_status
        )

    def feed(
        self, readings: FreshReadings, reading: Reading, topic: str, message_type: str
    ) -> None:
        def store(message: Any, info: Any) -> None:
            # A message that waited in a queue is already that old.
            waited = (
                time.time_ns() - (info["received_timestamp"] or time.time_ns())
            ) / 1e9
            readings._store(reading, message.data, max(waited, 0))

        qos = import_module("rclpy.qos").qos_profile_sensor_data
        self.node.create_subscription(
            getattr(self.std, message_type), topic, store, qos
        )

    def confirmer(self, op: str) -> Callable[[Any], None]:
        return lambda message: self.answer({"op": op, "permit": message.data})

    def on_request(self, message: Any) -> None:
        """A step as text, or any request of `--serve` as JSON."""
        try:
            is_json = message.data.lstrip().startswith("{")
            self.answer(
                _parse_object(message.data, "request")
                if is_json
                else {"op": "request", "step": message.data}
            )
        except InputError as error:
            self.publish(
                {"ok": False, "error": str(error), "request": message.data[:1000]}
            )

    def answer(self, request: dict[str, Any]) -> None:
        fields = {key: value for key, value in request.items() if key != "id"}
        answer = {"ok": False, "error": "readings come from topics, not from requests"}
        if "sensors" not in fields:
            answer = self.server.answer(json.dumps(fields))
        self.publish(answer | {"request": request})

    def publish(self, answer: dict[str, Any]) -> None:
        self.answers.publish(self.std.String(data=json.dumps(answer)))
        if answer["ok"]:
            return
        failure = answer.get("failure") or {"message": answer["error"]}
        details = {
            key: value for key, value in failure.items() if value and key != "message"
        }
        status = self.diagnostics.DiagnosticStatus(
            level=self.diagnostics.DiagnosticStatus.ERROR,
            name=self.node.get_name(),
            message=failure["message"].encode(errors="replace").decode(),
            values=[
                self.diagnostics.KeyValue(key=key, value=json.dumps(value).strip('"'))
                for key, value in details.items()
            ],
        )
        report = self.diagnostics.DiagnosticArray(status=[status])
        report.header.stamp = self.node.get_clock().now().to_msg()
        self.refusals.publish(report)

    def on_status(self, _request: Any, response: Any) -> Any:
        answer = self.server.answer('{"op": "status"}')
        response.success, response.message = answer["ok"], json.dumps(answer)
        return response


def _arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "plancompile-ros",
        description="Guard a robot's actions with a generated checker, as a ROS 2 node.",
        epilog="Arguments from --ros-args on go to ROS.",
    )
    add = parser.add_argument
    add("checker", help="a generated checker's .py file")
    add("problem")
    add(
        "--sensor",
        action="append",
        default=[],
        metavar="NAME(ARGS)=TOPIC",
        help="where a reading comes from; repeat it",
    )
    add(
        "--max-age",
        type=float,
        default=1.0,
        metavar="SECONDS",
        help="an older reading is missing (%(default)s)",
    )
    add("--config", metavar="FILE", help="the spec's params and starting vars, as JSON")
    add("--state", metavar="FILE", help="keep the state here, and resume from it")
    add("--trace", metavar="FILE", help="record the run, as JSON Lines")
    add(
        "--epsilon",
        type=float,
        help="the least gap between timed events that interfere",
    )
    add(
        "--strict",
        action="store_true",
        help="refuse a step that adds and deletes one atom",
    )
    args = parser.parse_args(
        argv[: argv.index("--ros-args")] if "--ros-args" in argv else argv
    )
    if not args.max_age > 0:
        parser.error("--max-age takes a number above 0")
    return args


def _load(path: str) -> ModuleType:
    text = read_source(path).text
    if "Generated by plancompile" not in text[:1000]:
        raise InputError(f"{path}: not a checker that plancompile generated")
    return import_code("guarded_checker", text, path)


def main(argv: Sequence[str]) -> None:
    args = _arguments(argv)
    checker, readings = _load(args.checker), FreshReadings(args.max_age)
    topics = sensor_topics(checker, args.sensor)
    if args.trace:
        refuse_overwriting(
            args.trace, args.checker, args.problem, args.config, args.state
        )
    try:
        rclpy = import_module("rclpy")
    except ImportError:
        raise InputError(
            "rclpy is missing: source ROS 2, or install plancompile's extra 'ros'"
        ) from None
    config = args.config and _parse_object(_read_text(args.config), args.config)
    try:
        problem = checker.load_problem(args.problem)
        monitor = checker.Monitor(
            problem, config, readings, strict=args.strict, epsilon=args.epsilon
        )
        server = checker.Server(monitor, args.state, args.trace)
    except checker.InputError as error:
        raise InputError(str(error)) from None
    rclpy.init(args=list(argv))
    guard = Guard(rclpy.create_node("plancompile"), server)
    for topic in topics:
        try:
            guard.feed(readings, *topic)
        except import_module("rclpy.exceptions").InvalidTopicNameException as error:
            raise InputError(f"--sensor: {error}") from None
    with suppress(
        KeyboardInterrupt, import_module("rclpy.executors").ExternalShutdownException
    ):
        rclpy.spin(guard.node)
    monitor.finish()  # The trace's halt record.
    rclpy.try_shutdown()


def run() -> None:
    try:
        main(sys.argv[1:])
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
