"""The directive `snmp view`, and the list of MIB modules in sysORTable."""

import pytest

from lab import program, snmp, wait_for

SYSTEM = ".1.3.6.1.2.1.1"
OR_ENTRY = f"{SYSTEM}.9.1"


def listed(manager):
    """{sysORID: sysORDescr} of hempd's rows; snmpd has some of its own."""
    cells = manager.walk(OR_ENTRY)
    rows = [(root, cells.get(f"3.{name[2:]}", b"").decode())
            for name, root in cells.items() if name.startswith("2.")]
    ours = [row for row in rows if not row[0].startswith(".1.3.6.1.6.3.")]
    assert len(dict(ours)) == len(ours)
    return dict(ours)


def test_the_embedded_agent_lists_its_modules(lab):
    lab.agent(snmp.EMBEDDED)
    manager = snmp.Manager(lab).wait()
    modules = listed(manager)
    assert modules[snmp.P].startswith("HEMPD-MIB") and modules[snmp.CLNS].startswith("CLNS-MIB")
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
    agent = lab.agent(master.subagent)
    manager = snmp.Manager(lab)
    agent.wait_log("joined the AgentX master")
    modules = listed(manager)
    assert modules[snmp.P].startswith("HEMPD-MIB") and modules[snmp.CLNS].startswith("CLNS-MIB")
    for _ in range(2):
        master.stop()
        master.start()
        wait_for(lambda: listed(manager) == modules, "the same rows in the new snmpd")
    agent.stop()
    wait_for(lambda: not listed(manager), "the rows to go")


@pytest.mark.parametrize("config, complaint", [
    (snmp.EMBEDDED + "snmp view ipsla", 'snmp view: expected disman or rttmon, not "ipsla"'),
    ("\nsnmp view rttmon", ':2: snmp view: SNMP is off; add "snmp agentx" or "snmp listen"'),
])
def test_a_wrong_view_is_refused(lab, config, complaint):
    path = lab.file("wrong.conf", config + "\n")
    assert complaint in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
