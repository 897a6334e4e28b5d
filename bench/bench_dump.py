"""hempctl show osi routes beside a bulk walk of the same agent, and at ten times the size.

Each client prints into a file, and is timed from its start to its exit: hempctl over TCP, and
snmpbulkwalk with 50 values to a response and no names. Loading is timed from the agent's start to
its "ready". The two sizes take turns, and each figure but the walk is the median of the rounds.
"""

import os
import statistics
import subprocess
import time

from lab import Agent, Lab, hempctl, program, snmp, wait_for
from report import Report

ROUTES = 100_000
ROUNDS = 5
LISTEN = snmp.EMBEDDED + "hemp listen 127.0.0.1\nhemp password read pw\n"


def routes(count: int) -> str:
    """In scattered order, which is the harder one to load."""
    return "osi address 49.0001.0000.0000.0001.00 interface lo\n" + "".join(
        f"osi route 49.0002.0000.{n * 2654435761 % 2**32:08x}.00 via 49.0001.0000.0000.0002.00 "
        "interface lo\n" for n in range(count))


def timed(lab: Lab, lines: int, *command: str) -> float:
    """Seconds to print at least so many lines into a file."""
    path = lab.directory / "output"
    with open(path, "wb") as output:
        began = time.perf_counter()
        subprocess.run(command, stdout=output, check=True, env=snmp.environment(lab))
        elapsed = time.perf_counter() - began
    with open(path, "rb") as output:
        assert sum(1 for _ in output) >= lines
    os.unlink(path)
    return elapsed


def load(agent: Agent) -> float:
    """Agent.start would look at the log too seldom for so short a time."""
    began = time.perf_counter()
    agent.process = agent.host.spawn(program("hempd"), "-c", agent.config_path)
    wait_for(lambda: "hempd: ready" in agent.log, "the agent", interval=0.002)
    return time.perf_counter() - began


def dump(lab: Lab, lines: int, *options: str) -> float:
    return timed(lab, lines, *hempctl.COMMAND, "-H", "127.0.0.1", "--password-file",
                 str(lab.file("password", "pw")), *options, "show", "osi", "routes")


def measure_beside_snmp(lab: Lab, agent: Agent, report: Report) -> None:
    load(agent)
    walk = timed(lab, 12 * ROUTES, "snmpbulkwalk", "-v2c", "-c", "public", "-Cr50", "-Onq", "-t20",
                 "127.0.0.1", snmp.ROUTE)
    for what, seconds in (
            ("show osi routes", [dump(lab, ROUTES) for _ in range(ROUNDS)]),
            ("with --json, all 12 columns", [dump(lab, 1, "--json") for _ in range(ROUNDS)])):
        report.ratio(f"100,000 routes, {what}", ROUTES / statistics.median(seconds),
                     "snmpbulkwalk", ROUTES / walk, "routes a second", at_least=10)
    report.value("100,000 routes, the agent's peak memory", agent.memory_mb("VmHWM"), "MB",
                 at_most=64)
    agent.stop()


def one_round(lab: Lab, agent: Agent, count: int) -> tuple[float, float, float]:
    figures = load(agent), dump(lab, count), agent.memory_mb("VmHWM")
    agent.stop()
    return figures


def measure(lab: Lab, report: Report) -> None:
    small, large = (lab.agent(LISTEN + routes(count), start=False)
                    for count in (ROUTES, 10 * ROUTES))
    measure_beside_snmp(lab, small, report)
    rounds = [one_round(lab, small, ROUTES) + one_round(lab, large, 10 * ROUTES)
              for _ in range(ROUNDS)]
    small_load, small_dump, _, large_load, large_dump, memory = (
        statistics.median(figures) for figures in zip(*rounds))
    report.ratio("1,000,000 routes, loading", large_load, "100,000", small_load, "s", at_most=12)
    report.ratio("1,000,000 routes, dumping", large_dump, "100,000", small_dump, "s", at_most=12)
    report.value("1,000,000 routes, the agent's peak memory", memory, "MB")
