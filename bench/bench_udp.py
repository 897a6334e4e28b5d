"""Unpaced 64-octet UDP: the packets a second that reach a separate sink with no GRO. Sizes of 60
to 64 octets rule out UDP_SEGMENT, and so time the fall-back and the echo service's batches."""

import json

from generator import BARE, SECONDS, SINK_PORT, delivered, medians, run_job, wait_for_port
from lab import Lab
from lab.traf import Jobs
from report import Report

WINDOW = 256


def iperf3(lab: Lab) -> float:
    result = lab.run("iperf3", "-c", "127.0.0.1", "-u", "-b", 0, "-l", 64, "-t", SECONDS, "-J")
    received = json.loads(result.stdout)["end"]["sum_received"]
    return float(received["bytes"] / 64 / received["seconds"])


def measure(lab: Lab, report: Report) -> None:
    lab.agent("echo listen 127.0.0.1")
    jobs = Jobs(lab.agent("traf max-rate 0"))
    lab.spawn("iperf3", "-s", "-B", "127.0.0.1")
    wait_for_port(lab, 5201)

    def job(least: int) -> float:
        return delivered(lab, "count", lambda: run_job(jobs, mode="sink", rate=0, sizeMin=least))

    def bare(mode: str) -> float:
        return delivered(lab, "count", lambda: lab.run(BARE, mode, SINK_PORT))

    rates = medians({
        "fixed": lambda: job(64),
        "iperf3": lambda: iperf3(lab),
        "segment": lambda: bare("segment"),
        "range": lambda: job(60),
        "batch": lambda: bare("batch"),
    })
    sockperf = delivered(lab, "count", lambda: lab.run(
        "sockperf", "throughput", "-i", "127.0.0.1", "-p", SINK_PORT, "-m", 64, "-t", SECONDS,
        "--dontwarmup", status=None))
    echoes = run_job(jobs, rate=0, window=WINDOW, sizeMin=60)["received"] / SECONDS
    unit = "packets/s"
    report.ratio("64 octets", rates["fixed"], "iperf3", rates["iperf3"], unit, at_least=2.5)
    report.ratio("64 octets", rates["fixed"], "sockperf", sockperf, unit)
    report.ratio("64 octets", rates["fixed"], "a bare UDP_SEGMENT loop", rates["segment"], unit)
    report.ratio("60 to 64 octets", rates["range"], "iperf3", rates["iperf3"], unit)
    report.ratio("60 to 64 octets", rates["range"], "a bare sendmmsg loop", rates["batch"], unit)
    report.value(f"60 to 64 octets, echoed with a window of {WINDOW}", echoes, "round trips/s")
