"""One traf starts a job on 200 sessions. The peer is a bare client that sends the same octets."""

import statistics
import subprocess
import time

from lab import Lab
from lab import ien172 as memo
from lab.core import program
from report import Report

SESSIONS = 200
ROUNDS = 5


def time_traf(lab: Lab) -> tuple[float, float]:
    """Seconds to connect, and from typing `run` until every server has confirmed the start."""
    with subprocess.Popen([program("traf")], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL, text=True) as traf:
        def command(text: str, outcome: str) -> float:
            assert traf.stdin and traf.stdout
            began = time.monotonic()
            print(text, file=traf.stdin, flush=True)
            seen = 0
            while seen < SESSIONS:
                line = traf.stdout.readline()
                assert line, "traf has failed"
                seen += outcome in line
            return time.monotonic() - began

        connect = command("\n".join(f"connect 127.0.0.1 as s{n}" for n in range(SESSIONS)), "TRAF")
        start = command("define probe 127.0.0.1 duration 1m\nrun probe", "job probe started")
        command("session state", "started, active")
        traf.communicate()
    assert traf.returncode == 0
    return connect, start


def time_bare_client() -> float:
    users = [memo.User() for _ in range(SESSIONS)]
    began = time.monotonic()
    for request in (bytes([memo.START_SESSION]), memo.definition(tenths=600),
                    bytes([memo.START_JOB, 1])):
        for user in users:
            user.send(request)
        assert not any(user.read().error for user in users)
    took = time.monotonic() - began
    for user in users:
        user.ask(memo.END_SESSION)
        user.socket.close()
    return took


def measure(lab: Lab, report: Report) -> None:
    lab.agent("traf listen 127.0.0.1\necho listen 127.0.0.1\ntraf max-rate 0")
    rounds = [(*time_traf(lab), time_bare_client()) for _ in range(ROUNDS)]
    connect, start, bare = (1000 * statistics.median(column) for column in zip(*rounds))
    report.value(f"connect {SESSIONS} sessions, one by one", connect, "ms")
    report.ratio("start an unpaced job on all", start, "bare Python client", bare, "ms")
    report.value("the same, slowest round", 1000 * max(r[1] for r in rounds), "ms", at_most=1000)
