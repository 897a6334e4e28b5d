"""The directive `snmp view`, and the list of MIB modules in sysORTable."""

import pytest

from lab import program, snmp, wait_for
from lab.snmp import OR_ENTRY

SYSTEM = ".1.3.6.1.2.1.1"
MODULES = {snmp.P: "HEMPD-MIB", snmp.CLNS: "CLNS-MIB", ".1.3.6.1.2.1.80": "DISMAN-PING-MIB",
           ".1.3.6.1.2.1.81": "DISMAN-TRACEROUTE-MIB"}


def names(modules):
    return {root: text.split()[0].rstrip(":") for root, text in modules.items()}


def test_the_embedded_agent_lists_its_modules(lab):
    lab.agent(snmp.EMBEDDED)
    manager = snmp.Manager(lab).wait()
    modules = snmp.modules(manager)
    assert names(modules) == MODULES
    system = manager.walk(SYSTEM)
    assert list(system) == list(manager.walk(SYSTEM, tool="snmpwalk")) == [
        *(f"{scalar}.0" for scalar in (1, 2, 3, 4, 5, 6, 8)),
        *(f"9.1.{column}.{row + 1}" for column in (2, 3, 4) for row in range(len(modules)))]
    assert manager.get(f"{OR_ENTRY}.2.1") == system["9.1.2.1"]
    for missing in "1.1", "2.0", f"2.{len(modules) + 1}", "2.1.0", "5.1":
        assert manager.get(f"{OR_ENTRY}.{missing}") is None
    assert manager.refusal(f"{OR_ENTRY}.3.1", "s", "mine")[0] == "notWritable"


def test_a_subagent_is_listed_for_as_long_as_it_has_joined(lab):
    master = snmp.Master(lab)
    agent = lab.agent(master.subagent + "snmp view rttmon")
    manager = snmp.Manager(lab)
    agent.wait_log("joined the AgentX master")
    modules = snmp.modules(manager)
    assert names(modules) == {**MODULES, ".1.3.6.1.4.1.9.9.42": "RTTMON"}
    for _ in range(2):
        master.stop()
        master.start()
        wait_for(lambda: snmp.modules(manager) == modules, "the same rows in the new snmpd")
    agent.stop()
    wait_for(lambda: not snmp.modules(manager), "the rows to go")


@pytest.mark.parametrize("config, complaint", [
    (snmp.EMBEDDED + "snmp view ipsla", 'snmp view: expected disman or rttmon, not "ipsla"'),
    ("\nsnmp view rttmon", ':2: snmp view: SNMP is off; add "snmp agentx" or "snmp listen"'),
])
def test_a_wrong_view_is_refused(lab, config, complaint):
    path = lab.file("wrong.conf", config + "\n")
    assert complaint in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
