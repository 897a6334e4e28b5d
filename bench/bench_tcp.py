"""One unpaced TCP stream, counted at a separate sink that reads the data, as iperf3's server does.
hempd's own sink discards it unread, and has a line of its own."""

import json

from generator import BARE, SECONDS, SINK_PORT, delivered, medians, run_job, wait_for_port
from lab import Lab
from lab.traf import Jobs
from report import Report

LARGEST = 65507
OWN_SINK_PORT = 19


def iperf3(lab: Lab) -> float:
    result = lab.run("iperf3", "-c", "127.0.0.1", "-t", SECONDS, "-J")
    return float(json.loads(result.stdout)["end"]["sum_received"]["bits_per_second"] / 1e9)


def measure(lab: Lab, report: Report) -> None:
    lab.agent(f"sink listen 127.0.0.1:{OWN_SINK_PORT}")
    jobs = Jobs(lab.agent("traf max-rate 0"))
    lab.spawn("iperf3", "-s", "-B", "127.0.0.1")
    wait_for_port(lab, 5201)

    def goodput(size: int, port: int) -> float:
        result = run_job(jobs, protocol="tcp", mode="sink", port=port, rate=0, sizeMin=size)
        return float(result["goodput"] / 1e6)

    rates = medians({
        "large": lambda: delivered(lab, "drain", lambda: goodput(LARGEST, SINK_PORT)) / 1e9,
        "iperf3": lambda: iperf3(lab),
        "small": lambda: delivered(lab, "drain", lambda: goodput(64, SINK_PORT)) / 1e9,
        "bare": lambda: delivered(lab, "drain", lambda: lab.run(BARE, "stream", SINK_PORT)) / 1e9,
        "own": lambda: goodput(LARGEST, OWN_SINK_PORT),
    })
    unit = "Gbit/s"
    report.ratio(f"size {LARGEST}", rates["large"], "iperf3", rates["iperf3"], unit, at_least=0.95)
    report.ratio(f"size {LARGEST}", rates["large"], "a bare send loop", rates["bare"], unit)
    report.ratio("size 64", rates["small"], "iperf3", rates["iperf3"], unit, at_least=0.95)
    report.ratio("to hempd's own sink", rates["own"], "iperf3", rates["iperf3"], unit)
