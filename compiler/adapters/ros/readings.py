"""The newest reading on each topic, and its age.

rclpy's executor hands over one message for each subscription in turn, so a request could
overtake newer readings, and on Humble it drops their timestamps. So the executor never
gets these subscriptions. Their messages are taken here, just before they are needed.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from .sensors import Reading, SensorTopic, field_reader, message_class

POLL_SECONDS = 0.05
# After a stall, the middleware needs a moment to hand over what it has been sent.
_STALL_SECONDS = 2 * POLL_SECONDS
_QUIET_AFTER_A_STALL = 0.1
_QUIET_BEFORE_A_REQUEST = 0.005
_MAX_CATCHING_UP_SECONDS = 0.5


@dataclass(frozen=True)
class _Sample:
    message: Any
    sent: float  # By the system clock.
    moment: float  # By the node's clock.


class _Feed:
    """One topic."""

    def __init__(self, node: Any, topic: str, kind: Any) -> None:
        self.node, self.kind = node, kind
        self.subscriptions: dict[tuple[bool, bool], Any] = {}
        self.latest: _Sample | None = None
        self.topic = self.subscribe(topic, reliable=False, latched=False).topic_name

    def subscribe(self, topic: str, *, reliable: bool, latched: bool) -> Any:
        qos = import_module("rclpy.qos")
        profile = qos.QoSProfile(depth=1)
        if not reliable:
            profile.reliability = qos.ReliabilityPolicy.BEST_EFFORT
        if latched:
            profile.durability = qos.DurabilityPolicy.TRANSIENT_LOCAL
        group = import_module("rclpy.callback_groups").ReentrantCallbackGroup()
        group.can_execute = lambda entity: False
        self.subscriptions[reliable, latched] = self.node.create_subscription(
            self.kind, topic, lambda message: None, profile, callback_group=group
        )
        return self.subscriptions[reliable, latched]

    def publishers(self) -> list[Any]:
        return list(self.node.get_publishers_info_by_topic(self.topic))

    def offers(self) -> set[tuple[bool, bool]]:
        """Whether each publisher is reliable, and whether it is latched."""
        profiles = [each.qos_profile for each in self.publishers()]
        return {
            (p.reliability.name == "RELIABLE", p.durability.name == "TRANSIENT_LOCAL")
            for p in profiles
        }

    def match_publishers(self) -> None:
        """Only a subscription of a publisher's own quality gets all that it offers."""
        for reliable, latched in self.offers() - self.subscriptions.keys():
            self.subscribe(self.topic, reliable=reliable, latched=latched)

    def take(self, moment_of: Callable[[float], float]) -> bool:
        """Take all that has arrived, and say whether any of it was new."""
        before = self.latest
        for subscription in self.subscriptions.values():
            with subscription.handle:
                taken = subscription.handle.take_message(self.kind, False)
            if taken is not None:  # The queue holds only the newest.
                message, info = taken
                stamps = info["source_timestamp"], info["received_timestamp"]
                sent = min(filter(None, (*stamps, time.time_ns()))) / 1e9
                latest = self.latest
                if latest is None or not sent <= latest.sent <= time.time():
                    self.latest = _Sample(message, sent, moment_of(sent))
        return self.latest is not before

    def why_silent(self) -> str:
        ours = f"{self.kind.__module__.partition('.')[0]}/msg/{self.kind.__name__}"
        theirs = sorted({each.topic_type for each in self.publishers()})
        if not theirs:
            return "nobody publishes on it"
        if ours in theirs:
            return f"it has a publisher of {ours}, which has sent nothing"
        cure = f"add :{theirs[0].replace('/msg/', '/')}.FIELD to the sensor"
        return f"it carries {' and '.join(theirs)}, not {ours}; {cure}"


class FreshReadings:
    """The readings of a node. One that is older than `max_age` seconds is missing."""

    def __init__(
        self,
        node: Any,
        topics: Iterable[SensorTopic],
        max_age: float,
        lasting: Collection[str] = (),
    ) -> None:
        self.node, self.max_age = node, max_age
        self.sources: dict[Reading, tuple[_Feed, Callable[[Any], object]]] = {}
        self.lasting: set[_Feed] = set()
        for reading, topic, message in topics:
            feed = _Feed(node, topic, message_class(message))
            self.sources[reading] = feed, field_reader(message)
            if topic in lasting:
                self.lasting.add(feed)
        # The node's clock is moved by the executor, which may be behind on it too.
        self.clock = None
        if node.get_parameter("use_sim_time").value:
            self.clock = _Feed(node, "/clock", message_class("rosgraph_msgs/Clock"))
        self.polled_at, self.polled_moment = time.monotonic(), self.now()
        self.resumed_at = 0.0  # When the last stall ended.

    def feeds(self) -> list[_Feed]:
        return [feed for feed, _ in self.sources.values()]

    def now(self) -> float:
        if self.clock and self.clock.latest:
            stamp = self.clock.latest.message.clock
            return float(stamp.sec + stamp.nanosec / 1e9)
        return float(self.node.get_clock().now().nanoseconds / 1e9)

    def moment_of(self, sent: float) -> float:
        """When a message was sent, by the node's clock, and never later than it was."""
        if not self.clock:
            return sent
        waited = time.time() - sent - (time.monotonic() - self.polled_at)
        return self.polled_moment - max(waited, 0)

    def poll(self) -> bool:
        """Take what has arrived, and say whether there was anything."""
        if time.monotonic() - self.polled_at > _STALL_SECONDS:
            self.note_a_stall()
        if self.clock:
            self.clock.take(float)
        news = [feed.take(self.moment_of) for feed in self.feeds()]
        self.polled_at, self.polled_moment = time.monotonic(), self.now()
        return any(news)

    def tick(self) -> None:
        for feed in self.feeds():
            feed.match_publishers()
        self.poll()

    def catch_up(self) -> None:
        """Poll until the topics have been quiet for a moment, or are up to date."""
        started = last_news = time.time()
        while True:
            if self.poll():
                last_news = time.time()
            since, now = max(started, self.resumed_at), time.time()
            is_after_a_stall = started - self.resumed_at < _MAX_CATCHING_UP_SECONDS
            quiet = (
                _QUIET_AFTER_A_STALL if is_after_a_stall else _QUIET_BEFORE_A_REQUEST
            )
            is_quiet = now - max(last_news, since) >= quiet
            is_current = all(f.latest and f.latest.sent > since for f in self.feeds())
            if is_quiet or is_current or now - since > _MAX_CATCHING_UP_SECONDS:
                return
            time.sleep(0.001)

    def note_a_stall(self, *_: object) -> None:
        self.resumed_at = time.time()

    def read(self, name: str, *args: object) -> object:
        reading = (name, *(str(arg).lower() for arg in args))
        if reading not in self.sources:
            raise LookupError("no --sensor gives it a topic")
        feed, pick = self.sources[reading]
        if feed.latest is None:
            raise LookupError(
                f"nothing has arrived on {feed.topic}: {feed.why_silent()}"
            )
        if feed not in self.lasting:
            self.require_fresh(feed, self.now() - feed.latest.moment)
        elif not feed.publishers():
            raise LookupError(f"the publisher on {feed.topic} has gone")
        return pick(feed.latest.message)

    def require_fresh(self, feed: _Feed, age: float) -> None:
        if self.clock and not self.now():
            raise LookupError("use_sim_time is set, but /clock has not started")
        if age < -_STALL_SECONDS:
            raise LookupError("the clock has gone back since the last one")
        if age > self.max_age:
            cause = (
                f"the last one is {age:.1f} s old, over the limit of {self.max_age:g} s"
            )
            if any(latched for _, latched in feed.offers()):
                cause += (
                    f"; if it holds until it is replaced, give --lasting {feed.topic}"
                )
            raise LookupError(cause)

    def faults(self) -> list[str]:
        """Why each reading that cannot be used just now cannot."""
        found = []
        for name, *args in self.sources:
            try:
                self.read(name, *args)
            except LookupError as error:
                found.append(f"{name}({', '.join(args)}): {error}")
        return found


class Host:
    """What a monitor takes for its sensors: a method for each, whatever its name."""

    def __init__(self, readings: FreshReadings) -> None:
        self._readings = readings

    def __getattr__(self, name: str) -> Callable[..., object]:
        return partial(self._readings.read, name)
