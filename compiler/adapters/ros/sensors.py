"""Which topic, message type and field each reading comes from."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

from plancompile.source import InputError
from plancompile.templates.runtime.text.errors import _unknown

Reading = tuple[str, ...]
_MAPPING = r"\s*(\w+)\s*(?:\((.*)\))?\s*=\s*([^\s:]+)(?::(\S+))?\s*"
_DEFAULT_MESSAGES = {
    "float | Number": "Float64",
    "int": "Int64",
    "bool": "Bool",
    "str": "String",
}
# Where a message type is looked for when its package is not given.
_USUAL_PACKAGES = ("std_msgs", "sensor_msgs", "geometry_msgs", "nav_msgs")


class SensorTopic(NamedTuple):
    reading: Reading
    topic: str
    message: str  # Like "Float64", or "sensor_msgs/BatteryState.percentage".


def sensor_topics(checker: ModuleType, mappings: Sequence[str]) -> list[SensorTopic]:
    """From mappings like `battery(r1)=/r1/battery:BatteryState.percentage`."""
    methods = {
        name: member
        for name, member in vars(checker.Sensors).items()
        if inspect.isfunction(member) and not name.startswith("_")
    }
    topics = []
    for mapping in mappings:
        if not (match := re.fullmatch(_MAPPING, mapping)):
            cause = "expected NAME(ARGUMENTS)=TOPIC, and perhaps :TYPE.FIELD"
            raise InputError(f"--sensor {mapping}: {cause}")
        name, args = match[1], (match[2] or "").replace(",", " ").lower().split()
        if name not in methods:
            raise InputError(f"--sensor {mapping}: {_unknown('sensor', name, methods)}")
        signature = inspect.signature(methods[name])
        if len(args) != (count := len(signature.parameters) - 1):
            raise InputError(f"--sensor {mapping}: {name} takes {count} arguments")
        message = match[4] or _DEFAULT_MESSAGES[signature.return_annotation]
        topics.append(SensorTopic((name, *args), match[3], message))
    for name in sorted(methods.keys() - {each.reading[0] for each in topics}):
        cure = f"give --sensor '{name}(...)=TOPIC'"
        raise InputError(f"the sensor {name} has no topic: {cure}")
    return topics


def message_class(message: str) -> Any:
    *package, name = message.partition(".")[0].split("/")
    for each in package[:1] or _USUAL_PACKAGES:
        try:
            return getattr(import_module(f"{each}.msg"), name)
        except (ImportError, AttributeError, TypeError):
            continue
    cure = "give it as PACKAGE/TYPE, and source its workspace"
    raise InputError(
        f"--sensor: the message type of {message} is not installed: {cure}"
    )


def field_reader(message: str) -> Callable[[Any], object]:
    """A function that picks a field, like `pose.position.x` or `cell_voltage[0]`."""
    path = re.findall(r"\w+", message.partition(".")[2]) or ["data"]
    sample = message_class(message)()
    for name in path:
        if name.isdigit():
            break  # An empty sample has no items to look into.
        fields: dict[str, str] = getattr(sample, "get_fields_and_field_types", dict)()
        if name not in fields:
            raise InputError(f"--sensor: {message}: {_unknown('field', name, fields)}")
        sample = getattr(sample, name)

    def read(value: Any) -> object:
        for name in path:
            value = value[int(name)] if name.isdigit() else getattr(value, name)
        return value

    return read
