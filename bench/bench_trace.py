"""1,000 trace jobs across five hops, a third by each method and half in each family."""

import collections
import resource
import time

from lab import Lab
from lab.hops import FiveHops, address
from lab.traf import declare
from report import Report

JOBS = 1000
METHODS = ("icmp", "udp", "tcp")
MTR_SWEEPS = 100


def measure_jobs(path: FiveHops, report: Report, interval: int, seconds: int) -> float:
    """Returns the microseconds of CPU for a sweep."""
    jobs = path.jobs(declare([dict(protocol="trace", host=address(number % 2, 7), count=1,
                                   method=METHODS[number % 3], interval=f"{interval}s")
                              for number in range(JOBS)]))
    before = jobs.agent.cpu_seconds()
    time.sleep(seconds)
    used = jobs.agent.cpu_seconds() - before
    rows = jobs.all("totalReceived", "totalLost", "pathChanges")
    hops = collections.Counter(
        row["job"] for row in jobs.manager.rows("traf.hops", "job", "address") if row["address"])
    sweeps = sum(row.get("totalReceived", 0) for row in rows)
    what = f"every {interval} s"
    report.value(f"{what}: traces with all five hops", list(hops.values()).count(5), "jobs",
                 at_least=JOBS)
    report.value(f"{what}: traces in a minute", 60 * sweeps / seconds, "sweeps", at_least=JOBS)
    report.value(f"{what}: lost, or taken for a new path",
                 sum(row["totalLost"] + row["pathChanges"] for row in rows), "sweeps", at_most=0)
    report.value(f"{what}: load", 100 * used / seconds, "% of a core")
    report.value(f"{what}: peak memory", jobs.agent.memory_mb("VmHWM"), "MB")
    jobs.agent.stop()
    return float(1e6 * used / sweeps)


def measure(lab: Lab, report: Report) -> None:
    path = FiveHops(lab)
    measure_jobs(path, report, 60, 60)
    ours = measure_jobs(path, report, 1, 10)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    path.mtr(0, f"--report-cycles={MTR_SWEEPS}", "--interval=0.02")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    theirs = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    report.ratio("CPU for a sweep", ours, "mtr", 1e6 * theirs / MTR_SWEEPS, "us")
