"""10,000 echo jobs of one packet a second each, with 1,024 open files and no way to get more."""

import resource
import time

from bench_ping import slowest_answer
from lab import Lab
from lab.traf import Jobs
from report import Report

JOBS = 10000
PACKETS = 12
FILES = 1024
SAVED = 5000


def measure(lab: Lab, report: Report) -> None:
    lab.agent("echo listen 127.0.0.1\nsink listen 127.0.0.1")
    lines = [f"traf job {number} 127.0.0.1 rate 1 count {PACKETS}" for number in range(JOBS)]
    agent = lab.agent("\n".join(["traf max-rate 0", *lines]), preexec_fn=lambda: resource.setrlimit(
        resource.RLIMIT_NOFILE, (FILES, FILES)))
    jobs = Jobs(agent)
    time.sleep(2)
    before = agent.cpu_seconds()
    alone = slowest_answer(agent, lambda: time.sleep(2.5))
    load = (agent.cpu_seconds() - before) / 3
    descriptors = agent.descriptors()
    flood = jobs.start(mode="sink", rate=0, duration=3000)
    beside = slowest_answer(agent, lambda: time.sleep(2.5))
    agent.wait_log(" done: ", JOBS + 1, timeout=30)
    jobs.set(flood, command="end")
    received = sum(job["received"] for job in jobs.all("received"))
    jobs.manager.set_match("traf.jobs", {}, command="start")
    time.sleep(1)
    ending = slowest_answer(agent, lambda: jobs.manager.set("traf.sessions.1", command="abort"))

    report.value("lost or not sent", JOBS * PACKETS - received, "packets", at_most=0)
    report.value("peak memory", agent.memory_mb("VmHWM"), "MB", at_most=128)
    report.value("open files", descriptors, "descriptors", at_most=FILES)
    report.value("load", 100 * load, "% of a core")
    report.value("slowest answer to a manager", alone, "ms", at_most=50)
    report.value("the same beside an unpaced job", beside, "ms", at_most=50)
    report.value("the same during a request that ends them all", ending, "ms", at_most=50)
    measure_saved(lab, report)


def measure_saved(lab: Lab, report: Report) -> None:
    agent = lab.agent(state=True)
    jobs = Jobs(agent)
    for _ in range(SAVED):
        jobs.add(persistent=True)
    changing = slowest_answer(agent, lambda: agent.ctl(
        "query", 'traf BEGIN jobs BEGIN job{} job{comment("x")} SET-MATCH END END'))
    assert jobs.get(SAVED)["comment"] == "x"
    report.value(f"the same during one that changes {SAVED:,} saved jobs", changing, "ms",
                 at_most=50)
