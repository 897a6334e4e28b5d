"""hempctl show osi routes beside a bulk walk of the same agent, and at ten times the size."""

import os
import statistics
import subprocess
import time

from lab import Agent, Lab, program, snmp
from report import Report

ROUTES = 100_000
ROUNDS = 3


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
    began = time.perf_counter()
    agent.start()
    return time.perf_counter() - began


def dump(lab: Lab, count: int) -> float:
    return timed(lab, count, program("hempctl"), "-H", "127.0.0.1", "--password-file",
                 str(lab.file("password", "pw")), "show", "osi", "routes")


def load_and_dump(lab: Lab, count: int) -> tuple[Agent, float, float]:
    """An agent that still runs, and the median seconds that each step took."""
    agent = lab.agent(snmp.EMBEDDED + "hemp listen 127.0.0.1\nhemp password read pw\n" +
                      routes(count), start=False)
    loads = [load(agent)]
    while len(loads) < ROUNDS:
        agent.stop()
        loads.append(load(agent))
    dumps = [dump(lab, count) for _ in range(ROUNDS)]
    return agent, statistics.median(loads), statistics.median(dumps)


def measure(lab: Lab, report: Report) -> None:
    agent, small_load, small_dump = load_and_dump(lab, ROUTES)
    walk = timed(lab, 12 * ROUTES, "snmpbulkwalk", "-v2c", "-c", "public", "-Cr50", "-Onq", "-t20",
                 "127.0.0.1", snmp.ROUTE)
    report.ratio("show osi routes, 100,000", ROUTES / small_dump, "snmpbulkwalk", ROUTES / walk,
                 "routes a second", at_least=10)
    every_column = timed(lab, 1, program("hempctl"), "-S", agent.socket, "--json", "show", "osi",
                         "routes")
    report.ratio("the same with --json, all 12 columns", ROUTES / every_column, "snmpbulkwalk",
                 ROUTES / walk, "routes a second")
    report.value("the agent's peak memory", agent.memory_mb("VmHWM"), "MB", at_most=64)
    agent.stop()

    agent, large_load, large_dump = load_and_dump(lab, 10 * ROUTES)
    report.ratio("loading 1,000,000 routes", large_load, "100,000", small_load, "s", at_most=12)
    report.ratio("dumping 1,000,000 routes", large_dump, "100,000", small_dump, "s", at_most=12)
    report.value("the agent's peak memory", agent.memory_mb("VmHWM"), "MB")
