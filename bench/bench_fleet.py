"""100 agents in namespaces, each running jobs, under one exporter and one hempctl.

Each agent is on a veth pair of its own, and measures against one echo service. The exporter is
asked for 8 agents at a time. What a scrape costs an agent is its CPU time beyond that of its jobs.
"""

import concurrent.futures
import pathlib
import re
import time

from lab import Agent, Lab, hempctl, snmp, wait_for
from report import Report

AGENTS = 100
JOBS = 3
RATE = 10
WINDOW = 5.0
CONFIG = """
    snmp listen 0.0.0.0
    snmp config rocommunity public
    hemp listen 0.0.0.0
    hemp password read fleet-secret
    traf target 10.0.0.0/16
"""


def own_memory_mb(agent: Agent) -> float:
    """Resident memory, with each shared page divided among those who share it."""
    text = pathlib.Path(f"/proc/{agent.pid}/smaps_rollup").read_text()
    return int(re.findall(r"^Pss: +(\d+)", text, re.MULTILINE)[0]) * 1024 / 1e6


def start_fleet(lab: Lab) -> list[Agent]:
    lab.agent("echo listen 0.0.0.0")
    agents = []
    for n in range(AGENTS):
        host = lab.host()
        lab.link(f"hub{n}", host, "eth0", f"10.0.{n}.1/24", f"10.0.{n}.2/24")
        agents.append(host.agent(CONFIG + "".join(
            f"traf job path{j} 10.0.{n}.1 rate {RATE} duration 0\n" for j in range(JOBS))))
    return agents


def measure(lab: Lab, report: Report) -> None:
    agents = start_fleet(lab)
    addresses = [f"10.0.{n}.2" for n in range(AGENTS)]
    exporter = snmp.Exporter(lab)
    wait_for(lambda: "rtt_mean" in exporter.scrape(addresses[-1]), "the last agent's results")

    def cpu() -> float:
        return sum(agent.cpu_seconds() for agent in agents)

    before = cpu()
    time.sleep(WINDOW)
    steady = (cpu() - before) / WINDOW
    report.value(f"each agent, CPU for {JOBS} jobs of {RATE} packets a second",
                 steady / AGENTS * 100, "% of a core")

    before, exporter_before, began = cpu(), exporter.cpu_seconds(), time.perf_counter()
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        pages = list(pool.map(exporter.scrape, addresses))
    elapsed = time.perf_counter() - began
    assert all(page.count("\nhempd_job_rtt_mean_seconds{") == JOBS for page in pages)
    report.value(f"one exporter scrapes {AGENTS} agents", elapsed, "s")
    report.value("each scrape, the agent's CPU",
                 (cpu() - before - steady * elapsed) / AGENTS * 1000, "ms")
    report.value("each scrape, the exporter's CPU",
                 (exporter.cpu_seconds() - exporter_before) / AGENTS * 1000, "ms")

    password = lab.file("password", "fleet-secret\n")
    hosts = [word for address in addresses for word in ("-H", address)]
    began = time.perf_counter()
    listing = lab.run(*hempctl.COMMAND, *hosts, "--password-file", password, "--json", "job",
                      "list").stdout
    report.value(f"one hempctl lists the jobs of {AGENTS} agents", time.perf_counter() - began, "s")
    assert listing.count('"rttMean"') == AGENTS * JOBS

    report.value("each agent, resident memory",
                 sum(agent.memory_mb() for agent in agents) / AGENTS, "MB", at_most=20)
    report.value("each agent, with shared pages divided",
                 sum(map(own_memory_mb, agents)) / AGENTS, "MB")
    report.value("each agent, descriptors",
                 sum(agent.descriptors() for agent in agents) / AGENTS, "open")
