"""Bulk walks of 10,000 routes beside snmpd's inetCidrRouteTable, and an idle agent's cost.

The same snmpbulkwalk, with 50 values to a response and no names, reads each side in turn, and a
figure is the median of the rounds. snmpd loads only the modules that it needs. An idle agent has
been walked once, and its CPU time is the scheduler's count for all its threads over 4 seconds.
"""

import statistics
import time

from lab import Host, Lab, snmp, wait_for
from report import Report

ROUTES = 10_000
ROUNDS = 3
INET_CIDR_ROUTE_TABLE = ".1.3.6.1.2.1.4.24.7"
OWN = "osi address 49.0001.0000.0000.0001.00 interface lo\n"
OSI_ROUTES = OWN + "".join(
    f"osi route 49.0002.0000.0000.{n:04x}.00 via 49.0001.0000.0000.0002.00 interface lo\n"
    for n in range(ROUTES))


def stock_snmpd(host: Host, *options: str) -> None:
    """An snmpd that serves as many IPv4 routes."""
    host.ip(*(f"route add 10.{n >> 8}.{n & 255}.0/24 dev lo" for n in range(ROUTES)))
    config = host.lab.file("stock.conf", "rocommunity public\ndontLogTCPWrappersConnects yes\n")
    host.spawn("snmpd", "-f", "-Le", "-C", "-c", config, *options,
               env=snmp.environment(host)).wait_log("^NET-SNMP version")
    wait_for(lambda: snmp.Manager(host, security=("-v2c", "-c", "public")).read(
        "snmpgetnext", INET_CIDR_ROUTE_TABLE), "snmpd to load its routes")


def values_a_second(host: Host, root: str) -> float:
    manager = snmp.Manager(host, security=("-v2c", "-c", "public"))
    began = time.perf_counter()
    output = manager.run("snmpbulkwalk", root, options=["-Cr50", "-Onqx", "--hexOutputLength=0"])
    elapsed = time.perf_counter() - began
    count: int = output.stdout.count("\n")
    assert count >= ROUTES, output.stdout[:1000]
    return count / elapsed


def compare(report: Report, what: str, peer: str, ours: tuple[Host, str],
            theirs: tuple[Host, str]) -> None:
    rounds = [(values_a_second(*ours), values_a_second(*theirs)) for _ in range(ROUNDS)]
    own, other = (statistics.median(side) for side in zip(*rounds))
    report.ratio(what, own, peer, other, "values a second", at_least=1)


def measure_idle(lab: Lab, report: Report) -> None:
    first, second = lab.host(), lab.host()
    agents = {"embedded": first.agent(snmp.EMBEDDED + OWN + "hemp listen 127.0.0.1"),
              "subagent": second.agent(snmp.Master(second).subagent + "hemp listen 127.0.0.1")}
    for agent in agents.values():
        snmp.Manager(agent.host).wait().walk(snmp.P)
    time.sleep(0.5)
    before = {name: agent.cpu_seconds() for name, agent in agents.items()}
    time.sleep(4)
    for name, agent in agents.items():
        report.value(f"idle {name}, resident memory", agent.memory_mb(), "MB", at_most=20)
        report.value(f"idle {name}, CPU", (agent.cpu_seconds() - before[name]) / 4 * 100, "%",
                     at_most=0.01)


def measure(lab: Lab, report: Report) -> None:
    measure_idle(lab, report)

    ours, theirs = lab.host(), lab.host()
    ours.agent(snmp.EMBEDDED + OSI_ROUTES)
    stock_snmpd(theirs, "-I", "vacm_conf,inetCidrRouteTable", "udp:127.0.0.1:161")
    compare(report, "embedded, whole table", "snmpd", (ours, snmp.ROUTE),
            (theirs, INET_CIDR_ROUTE_TABLE))

    # One column of each, since every value costs a round trip.
    ours, theirs = lab.host(), lab.host()
    ours.agent(snmp.Master(ours).subagent + OSI_ROUTES).wait_log("joined the AgentX master")
    stock_snmpd(theirs, "-I", "inetCidrRouteTable", "-X", "-x", str(snmp.Master(theirs).socket))
    compare(report, "AgentX, ifIndex column", "snmpd -X", (ours, f"{snmp.ROUTE}.2"),
            (theirs, f"{INET_CIDR_ROUTE_TABLE}.1.7"))
