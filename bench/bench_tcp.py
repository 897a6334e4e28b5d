"""One unpaced TCP stream to a sink in another process."""

import json

from generator import BARE, SECONDS, medians, wait_for_port
from lab import Lab
from lab.traf import Jobs
from report import Report

SIZE = 65507


def iperf3(lab: Lab) -> float:
    result = lab.run("iperf3", "-c", "127.0.0.1", "-t", SECONDS, "-J")
    return float(json.loads(result.stdout)["end"]["sum_received"]["bits_per_second"] / 1e9)


def measure(lab: Lab, report: Report) -> None:
    lab.agent("sink listen 127.0.0.1")
    jobs = Jobs(lab.agent("traf max-rate 0"))
    lab.spawn("iperf3", "-s", "-B", "127.0.0.1")
    wait_for_port(lab, 5201)
    rates = medians({
        "hempd": lambda: jobs.run(protocol="tcp", mode="sink", rate=0, duration=SECONDS * 1000,
                                  sizeMin=SIZE, sizeMax=SIZE)["goodput"] / 1e6,
        "iperf3": lambda: iperf3(lab),
        "bare": lambda: float(lab.run(BARE, "stream", 9).stdout) / 1e9,
    })
    report.ratio("goodput", rates["hempd"], "iperf3", rates["iperf3"], "Gbit/s", at_least=0.95)
    report.ratio("goodput", rates["hempd"], "a bare send loop", rates["bare"], "Gbit/s")
