"""A scrape of 10,000 jobs from /metrics, beside the same through snmp_exporter, and the overview of
100,000 jobs.

Each job has had one period. A scrape is timed by curl, to its last octet, as the median of a few.
"""

import statistics
import time

from bench_ping import config, hosts, slowest_answer
from bench_views import JOBS, agent_with_jobs
from lab import Lab, snmp, wait_for, web
from report import Report

MANY = 100000
EXPORTER = "http://127.0.0.1:9116/snmp?module=hempd&auth=hempd&target=127.0.0.1"
GZIP = ("-H", "Accept-Encoding: gzip")


def fetch(lab: Lab, url: str, *options: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    said = lab.run("curl", "-sSf", "-o", "/dev/null", "-w", "%{time_total} %{size_download}",
                   *options, url).stdout.split()
    return float(said[0]), float(said[1]) / 1e6


def median_seconds(lab: Lab, rounds: int, url: str, *options: str) -> float:
    return statistics.median(fetch(lab, url, *options)[0] for _ in range(rounds))


def measure(lab: Lab, report: Report) -> None:
    agent = agent_with_jobs(lab, snmp.EMBEDDED + web.LISTEN)
    assert snmp.Exporter(lab).scrape().count("\nhempd_job_up{") == JOBS
    assert web.get("/metrics").body.count(b"\nhempd_job_up{") == JOBS
    metrics = web.URL + "metrics"
    for form, options in ("plain", ()), ("compressed", GZIP):
        report.ratio(f"{JOBS:,} jobs, {form}, through snmp_exporter",
                     median_seconds(lab, 3, EXPORTER, *options), "/metrics",
                     median_seconds(lab, 7, metrics, *options), "s", at_least=20)
        report.value(f"its size, {form}", fetch(lab, metrics, *options)[1], "MB")
    report.value("the slowest answer to a manager meanwhile", slowest_answer(
        agent, lambda: [fetch(lab, metrics, *options) for options in ((), GZIP) * 5]),
        "ms", at_most=50)
    agent.stop()

    agent = lab.agent(web.LISTEN + config(hosts(MANY), "count 3 rate 1 interval 20s", "400d"),
                      state=True)
    wait_for(lambda: web.api("jobs")["counts"]["up"] == MANY, "every run", timeout=90, interval=1)
    report.value(f"{MANY:,} jobs, a compressed scrape", fetch(lab, metrics, *GZIP)[0], "s")
    for what, query in ("all", ""), ("filtered", "?filter=h999"):
        report.value(f"their overview, {what}",
                     1e3 * median_seconds(lab, 7, f"{web.URL}api/jobs{query}"), "ms")
    browser = web.Browser(lab)
    began = time.perf_counter()
    browser.get(web.URL)
    browser.wait_text(f"of {MANY:,}")
    report.value("the same, until Chromium shows it", 1e3 * (time.perf_counter() - began), "ms")
