"""1,000 echoes a second. Each sender's gaps are taken from the same tap on the loopback interface;
round trips are what each reports against its own server. hempd's run between kernel timestamps,
and the others' between system calls."""

import json
import re
import statistics
from typing import Callable

from generator import BARE, ROUNDS, SECONDS, run_job, wait_for_port
from lab import Lab
from lab.traf import Jobs, Tap
from report import Report

RATE = 1000
IRTT_PORT = 2112
SOCKPERF_PORT = 11111
EDGE = 20  # packets at either end that may be a handshake


def timed(port: int, send: Callable[[], float]) -> tuple[float, float]:
    """The mean error of the gaps, and the median round trip that `send` returns, in us."""
    with Tap() as tap:
        round_trip = send()
        times = [packet.time for packet in tap.packets() if packet.port == port][EDGE:-EDGE]
    errors = [abs(later - earlier - 1e9 / RATE) for earlier, later in zip(times, times[1:])]
    return statistics.mean(errors) / 1e3, round_trip


def irtt(lab: Lab) -> float:
    result = lab.run("irtt", "client", "-Q", "-i", "1ms", "-d", f"{SECONDS}s", "-l", 64, "-o", "-",
                     f"127.0.0.1:{IRTT_PORT}")
    return float(json.loads(result.stdout)["stats"]["rtt"]["median"] / 1e3)


def sockperf(lab: Lab) -> float:
    result = lab.run("sockperf", "ping-pong", "-i", "127.0.0.1", "-m", 64, "-t", SECONDS, "--mps",
                     RATE, "--full-rtt", "--dontwarmup")
    return float(re.findall(r"percentile 50.000 = +([\d.]+)", result.stdout)[0])


def measure(lab: Lab, report: Report) -> None:
    lab.agent("echo listen 127.0.0.1")
    agent = lab.agent()
    jobs = Jobs(agent)
    lab.spawn("irtt", "server", "-b", f"127.0.0.1:{IRTT_PORT}", "-i", 0)
    lab.spawn("sockperf", "server", "-i", "127.0.0.1")
    wait_for_port(lab, IRTT_PORT)
    wait_for_port(lab, SOCKPERF_PORT)
    sent = []

    def hempd() -> float:
        result = run_job(jobs, rate=RATE)
        sent.append(result["sent"])
        return float(result["rttP50"])

    before = agent.cpu_seconds()
    rounds = [(timed(7, hempd), timed(IRTT_PORT, lambda: irtt(lab)),
               timed(7, lambda: float(lab.run(BARE, "ping", 7).stdout))) for _ in range(ROUNDS)]
    busy = (agent.cpu_seconds() - before) / (ROUNDS * SECONDS)
    spinning = timed(SOCKPERF_PORT, lambda: sockperf(lab))

    report.value("sent", 100 * min(sent) / (RATE * SECONDS), "% of the packets", at_least=100)
    report.value("load", 100 * busy, "% of a core", at_most=10)
    for index, (what, target) in enumerate((("mean gap error", 0.25), ("median round trip", 0.5))):
        ours, theirs, bare = (statistics.median(each[who][index] for each in rounds)
                              for who in range(3))
        report.ratio(what, ours, "irtt", theirs, "us", at_most=target)
        report.ratio(what, ours, "sockperf, which spins", spinning[index], "us")
        report.ratio(what, ours, "a bare loop", bare, "us")
