"""Unpaced 64-octet UDP: the packets a second that reach a separate sink with no GRO."""

import json
from typing import Any, Callable

from generator import BARE, SECONDS, medians, wait_for_port
from lab import Lab
from lab.traf import Jobs
from report import Report

PORT = 9


def delivered(lab: Lab, send: Callable[[], Any]) -> float:
    sink = lab.spawn(BARE, "count", PORT)
    sink.wait_log("ready")
    send()
    sink.wait()
    return float(sink.log.split()[-1])


def iperf3(lab: Lab) -> float:
    result = lab.run("iperf3", "-c", "127.0.0.1", "-u", "-b", 0, "-l", 64, "-t", SECONDS, "-J")
    received = json.loads(result.stdout)["end"]["sum_received"]
    return float(received["bytes"] / 64 / received["seconds"])


def measure(lab: Lab, report: Report) -> None:
    jobs = Jobs(lab.agent("traf max-rate 0"))
    lab.spawn("iperf3", "-s", "-B", "127.0.0.1")
    wait_for_port(lab, 5201)

    def job(least: int) -> float:
        return delivered(lab, lambda: jobs.run(mode="sink", rate=0, duration=SECONDS * 1000,
                                               sizeMin=least, sizeMax=64))

    rates = medians({
        "fixed": lambda: job(64),
        "iperf3": lambda: iperf3(lab),
        "segment": lambda: delivered(lab, lambda: lab.run(BARE, "segment", PORT)),
        "range": lambda: job(60),
        "batch": lambda: delivered(lab, lambda: lab.run(BARE, "batch", PORT)),
    })
    sockperf = delivered(lab, lambda: lab.run("sockperf", "throughput", "-i", "127.0.0.1", "-p",
                                              PORT, "-m", 64, "-t", SECONDS, "--dontwarmup",
                                              status=None))
    unit = "packets/s"
    report.ratio("64 octets", rates["fixed"], "iperf3", rates["iperf3"], unit, at_least=2.5)
    report.ratio("64 octets", rates["fixed"], "sockperf", sockperf, unit)
    report.ratio("64 octets", rates["fixed"], "a bare UDP_SEGMENT loop", rates["segment"], unit)
    report.ratio("60 to 64 octets", rates["range"], "a bare sendmmsg loop", rates["batch"], unit)
