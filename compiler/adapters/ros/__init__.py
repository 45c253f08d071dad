"""A ROS 2 node over any generated checker, with stock message types only.

rclpy has no type stubs and may be absent, so its objects are `Any` and it is imported late.
"""

from .command import main, run
from .sensors import sensor_topics

__all__ = ["main", "run", "sensor_topics"]
