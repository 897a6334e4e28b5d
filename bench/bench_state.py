"""Saving 10,000 persistent jobs one by one, beside a bare append and fdatasync."""

import os
import time
from collections.abc import Callable

from lab import Lab
from lab.hemp import BEGIN, CREATE, END, Manager, leaf, nest
from report import Report

JOBS = 10_000
PART = JOBS // 5
PERSISTENT_JOB = nest(1, leaf(9, b"127.0.0.1"), leaf(18, b"\1"))


def rate(action: Callable[[], None]) -> float:
    start = time.monotonic()
    for _ in range(PART):
        action()
    return PART / (time.monotonic() - start)


def measure(lab: Lab, report: Report) -> None:
    agent = lab.agent(state=True)
    with Manager(agent) as manager:
        request = manager.message(nest(3), BEGIN, nest(2), BEGIN, PERSISTENT_JOB, CREATE, END, END)

        def create() -> None:
            manager.send(request)
            manager.socket.recv(65536)

        rates = [rate(create) for _ in range(JOBS // PART)]
    line = bytes((agent.state / "hempd.state").stat().st_size // JOBS)
    assert len(agent.restart().json("job", "list")) == JOBS

    with open(lab.directory / "bare", "wb", buffering=0) as bare:
        def append() -> None:
            bare.write(line)
            os.fdatasync(bare.fileno())

        bare_rate = rate(append)
    report.ratio("last 2,000 of 10,000 saved jobs", rates[-1], "first 2,000", rates[0], "a second",
                 at_least=0.8)
    report.ratio("saved jobs", sum(rates) / len(rates), "bare append and fdatasync", bare_rate,
                 "a second")
