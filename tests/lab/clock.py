"""Virtual machines step their wall clock now and then. hempd then sets the kernel's timestamps
aside for a second, as docs/measurement.md says, and a test of those has nothing to judge."""

import contextlib
import time

import pytest

STEP_NS = 500


def _offset():
    """The wall clock less the monotonic one, by the quickest of many readings."""
    readings = [(time.monotonic_ns(), time.time_ns(), time.monotonic_ns()) for _ in range(200)]
    before, wall, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return wall - (before + after) // 2


@contextlib.contextmanager
def steady_clock():
    """Turns a failure into a skip if, and only if, the wall clock stepped meanwhile."""
    offset = _offset()
    try:
        yield
    except AssertionError:
        if abs(step := _offset() - offset) > STEP_NS:
            pytest.skip(f"the wall clock stepped by {step} ns")
        raise
