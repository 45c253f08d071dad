"""The node ends its trace, whenever Python hears of the Ctrl-C that stopped it."""

import sys

import pytest

from tests.support.examples import run

PROGRAM = """
import signal
from plancompile.adapters.ros.command import _until_interrupted
signal.signal(signal.SIGINT, signal.default_int_handler)
with _until_interrupted():
    {}
{}
print("halt record")
"""
INTERRUPT = "signal.raise_signal(signal.SIGINT)"


@pytest.mark.parametrize(("during", "after"), [(INTERRUPT, ""), ("pass", INTERRUPT)])
def test_an_interrupt_during_or_after_the_spin_lets_the_node_finish(during, after):
    done = run([sys.executable, "-c", PROGRAM.format(during, after)])
    assert done.stdout == "halt record\n"
