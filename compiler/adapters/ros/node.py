"""The node's topics. Each callback takes one argument, as Humble's executor needs."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from plancompile.source import InputError
from plancompile.templates.runtime.text.json_input import _parse_object

from .readings import POLL_SECONDS, FreshReadings

_QUEUE = 100
_DIAGNOSTIC_SECONDS = 1.0


class Guard:
    """Joins a node's topics to a checker's `Server`."""

    def __init__(self, node: Any, server: Any, readings: FreshReadings) -> None:
        self.node, self.server, self.readings = node, server, readings
        self.std = import_module("std_msgs.msg")
        self.diagnostic = import_module("diagnostic_msgs.msg")
        self.answers = node.create_publisher(self.std.String, "~/answer", _QUEUE)
        self.diagnostics = node.create_publisher(
            self.diagnostic.DiagnosticArray, "/diagnostics", _QUEUE
        )
        node.create_subscription(self.std.String, "~/request", self.on_request, _QUEUE)
        for op in ("begin", "commit", "abort"):
            node.create_subscription(
                self.std.Int64, f"~/{op}", self.confirmer(op), _QUEUE
            )
        trigger = import_module("std_srvs.srv").Trigger
        node.create_service(trigger, "~/status", self.on_status)
        # These go on while simulated time stands still.
        clocks = import_module("rclpy.clock")
        steady = clocks.Clock(clock_type=clocks.ClockType.STEADY_TIME)
        node.create_timer(POLL_SECONDS, readings.tick, clock=steady)
        node.create_timer(_DIAGNOSTIC_SECONDS, self.report_health, clock=steady)

    def confirmer(self, op: str) -> Callable[[Any], None]:
        return lambda message: self.answer({"op": op, "permit": message.data})

    def on_request(self, message: Any) -> None:
        """A step as text, or any request of `--serve` as JSON."""
        request = {"op": "request", "step": message.data}
        try:
            if message.data.lstrip().startswith("{"):
                request = _parse_object(message.data, "request")
        except InputError as error:
            self.publish(
                {"ok": False, "error": str(error), "request": message.data[:1000]}
            )
        else:
            self.answer(request)

    def answer(self, request: dict[str, Any]) -> None:
        fields = {key: value for key, value in request.items() if key != "id"}
        answer = {"ok": False, "error": "readings come from topics, not from requests"}
        if "sensors" not in fields:
            self.readings.catch_up()
            answer = self.server.answer(json.dumps(fields))
        self.publish(answer | {"request": request})

    def publish(self, answer: dict[str, Any]) -> None:
        self.answers.publish(self.std.String(data=json.dumps(answer)))
        if answer.get("failure") or not answer["ok"]:
            self.report("ERROR", answer.get("failure") or {"message": answer["error"]})

    def report_health(self) -> None:
        if failure := self.server.monitor.status().failure:
            self.report("ERROR", failure.to_json())
        elif faults := self.readings.faults():
            self.report("WARN", {"message": "; ".join(faults)})
        else:
            self.report("OK", {"message": "no rule is broken"})

    def report(self, level: str, fields: Mapping[str, Any]) -> None:
        kinds = self.diagnostic
        status = kinds.DiagnosticStatus(
            level=getattr(kinds.DiagnosticStatus, level),
            name=f"{self.node.get_namespace().rstrip('/')}/{self.node.get_name()}",
            message=fields["message"].encode(errors="replace").decode(),
            values=[
                kinds.KeyValue(key=key, value=json.dumps(value).strip('"'))
                for key, value in fields.items()
                if value and key != "message"
            ],
        )
        report = kinds.DiagnosticArray(status=[status])
        report.header.stamp = self.node.get_clock().now().to_msg()
        self.diagnostics.publish(report)

    def on_status(self, _request: Any, response: Any) -> Any:
        answer = self.server.answer('{"op": "status"}')
        response.success, response.message = answer["ok"], json.dumps(answer)
        return response
