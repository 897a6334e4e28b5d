"""Bulk walks of 10,000 jobs in each `snmp view`, beside snmpd's inetCidrRouteTable of as many
routes, and the memory that each view takes. bench_snmp.py has the method of a walk.

Half of the jobs are pings and half are STAMP, and each has had one period. Memory is the agent's
anonymous resident memory once they have, and a job's share is how that grows from 10,000 jobs to
20,000. That agent is a subagent with no master, so its queue of notifications is full at both.
"""

from bench_snmp import INET_CIDR_ROUTE_TABLE, ROUTES, compare, stock_snmpd
from lab import Agent, Host, Lab, snmp, wait_for
from lab.hemp import Manager
from report import Report

JOBS = ROUTES
REFLECTOR = "stamp listen 127.0.0.1\n"
# The root of each view, and one of its columns: the latest round trip.
VIEWS = {"rttmon": (".1.3.6.1.4.1.9.9.42", "1.2.10.1.1"), "disman": (".1.3.6.1.2.1.80", "1.3.1.6")}


def agent_with_jobs(host: Host, config: str, count: int = JOBS) -> Agent:
    agent = host.agent(config + REFLECTOR + "".join(
        f"traf job path-{n} 127.0.0.1 protocol {'stamp' if n % 2 else 'icmp'} count 3 rate 1\n"
        for n in range(count)))
    manager = Manager(agent)
    wait_for(lambda: manager.get("traf.summary.jobs") == count and
             manager.get("traf.summary.started") == 0, "every run", timeout=60, interval=0.5)
    return agent


def octets_for_a_job(lab: Lab, config: str) -> float:
    megabytes = []
    for count in JOBS, 2 * JOBS:
        agent = agent_with_jobs(lab.host(), config, count)
        megabytes.append(agent.memory_mb("RssAnon"))
        agent.stop()
    return float(megabytes[1] - megabytes[0]) * 1e6 / JOBS


def measure_memory(lab: Lab, report: Report) -> None:
    subagent = snmp.Master(lab, start=False).subagent
    off = octets_for_a_job(lab, subagent)
    report.ratio("memory for a job, views off", off, "SNMP off", octets_for_a_job(lab, ""),
                 "octets", at_most=1.02)
    for view in VIEWS:
        on = octets_for_a_job(lab, f"{subagent}snmp view {view}\n")
        report.ratio(f"memory for a job, {view} on", on, "views off", off, "octets")


def measure(lab: Lab, report: Report) -> None:
    measure_memory(lab, report)
    views = "".join(f"snmp view {view}\n" for view in VIEWS)

    ours, theirs = lab.host(), lab.host()
    agent_with_jobs(ours, snmp.EMBEDDED + views)
    stock_snmpd(theirs, "-I", "vacm_conf,inetCidrRouteTable", "udp:127.0.0.1:161")
    for view, (root, _) in VIEWS.items():
        compare(report, f"{view}, embedded, whole view", "snmpd", (ours, root),
                (theirs, INET_CIDR_ROUTE_TABLE))

    ours, theirs = lab.host(), lab.host()
    agent_with_jobs(ours, snmp.Master(ours).subagent + views).wait_log("joined the AgentX master")
    stock_snmpd(theirs, "-I", "inetCidrRouteTable", "-X", "-x", str(snmp.Master(theirs).socket))
    for view, (root, column) in VIEWS.items():
        compare(report, f"{view}, AgentX, one column", "snmpd -X", (ours, f"{root}.{column}"),
                (theirs, f"{INET_CIDR_ROUTE_TABLE}.1.7"))
