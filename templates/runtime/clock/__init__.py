"""Clock: what time adds to a monitor and to `execute`."""
