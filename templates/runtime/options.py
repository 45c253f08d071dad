"""What the checker accepts as a process: options, and requests."""

from typing import Any

_MAX_REQUEST = 2**20
_REQUESTS: Any = {"request": {"step": str, "sensors": dict}, "status": {}, "finish": {}}
_REQUESTS |= {"commit": {"permit": int}, "abort": {"permit": int}}
_REQUESTS |= {"observe": {"add": list, "remove": list, "values": dict}}
_REQUESTS |= {"lookahead": {"plan": list, "sensors": dict}}
# needs timed
_REQUESTS |= {"end": {"number": int, "time": float}, "advance": {"time": float}}
# needs timed
_REQUESTS |= {"cancel": {"number": int}}
_HELP = """usage: python CHECKER PROBLEM PLAN... [options], with - for standard input

  --json          print one line of JSON for each plan
  --world         show the atoms that hold after the last step carried out
  --strict        refuse a step that adds and deletes the same atom
  --config FILE   the spec's params and starting vars, as JSON
  --sensors FILE  sensor readings: line k is a JSON object for step k
  --trace FILE    record each step and the verdict, as JSON Lines
  --epsilon E     the least gap between timed events that interfere (0.001)
  --jobs N        check plans in N processes
  --serve         in place of plans: answer JSON requests on standard input
  --state FILE    with --serve: keep the state here, and resume from it
  --help          exit codes: 0 all plans valid, 1 one invalid, 2 unusable input"""
