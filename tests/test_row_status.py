"""RFC 2579's table of transitions, for each table of HEMPD-MIB that has a RowStatus."""

import pytest

from lab import snmp, wait_for
from lab.snmp import ACTIVE, CREATE_AND_GO, CREATE_AND_WAIT, DESTROY, JOB, NOT_IN_SERVICE, \
    NOT_READY, P, SESSION
from lab.traf import Jobs, refused

OWN = "49.0001.0000.0000.0001.00"
SERVICES = f"echo listen 127.0.0.1\nosi address {OWN} interface lo\n"
PROBE, LOOKUP = f"{P}.5.2.1", f"{P}.5.3.1"
START, ABORT = 1, 2


@pytest.mark.parametrize("way", snmp.WAYS)
def test_a_job_is_built_over_several_requests(lab, way):
    agent = lab.agent(snmp.lines(lab, way) + SERVICES)
    manager = snmp.Manager(lab).wait()
    status, command = f"{JOB}.17.5", f"{JOB}.4.5"
    manager.set(status, "i", DESTROY)
    for value in ACTIVE, NOT_IN_SERVICE:
        assert manager.refusal(status, "i", value) == ("inconsistentValue", status)
    manager.set(status, "i", CREATE_AND_WAIT)
    assert manager.get(status) == NOT_READY
    for value in ACTIVE, NOT_IN_SERVICE, CREATE_AND_GO, CREATE_AND_WAIT:
        assert manager.refusal(status, "i", value) == ("inconsistentValue", status)
    assert manager.refusal(f"{JOB}.9.5", "s", "a b") == ("wrongValue", f"{JOB}.9.5")

    manager.set(f"{JOB}.12.5", "u", 2)
    manager.set(f"{JOB}.9.5", "s", "192.0.2.1")
    assert manager.get(status) == NOT_IN_SERVICE
    assert manager.get(f"{JOB}.11.5") == 0
    assert manager.refusal(status, "i", ACTIVE)[0] == "inconsistentValue"  # not an allowed target
    manager.set(f"{JOB}.9.5", "s", "127.0.0.1")
    assert manager.refusal(command, "i", START) == ("inconsistentValue", command)
    with refused(107, "not in service"):
        Jobs(agent).set(5, command="start")
    manager.set(status, "i", ACTIVE, command, "i", START)
    assert Jobs(agent).wait(5)["received"] == 2

    manager.set(f"{JOB}.12.5", "u", 0, command, "i", START)
    assert manager.refusal(status, "i", NOT_IN_SERVICE) == ("inconsistentValue", status)
    manager.set(status, "i", NOT_IN_SERVICE, command, "i", ABORT)
    assert (manager.get(status), Jobs(agent).get(5)["suspended"]) == (NOT_IN_SERVICE, "true")
    manager.set(status, "i", DESTROY)
    assert manager.walk(JOB) == {}


def test_jobs_that_are_not_active_survive_a_restart_and_declared_ones_stay_active(lab):
    agent = lab.agent(snmp.EMBEDDED + SERVICES + "traf job own 127.0.0.1", state=True)
    manager = snmp.Manager(lab)
    assert manager.refusal(f"{JOB}.17.1", "i", NOT_IN_SERVICE, f"{JOB}.4.1", "i", ABORT)[0] == \
        "inconsistentValue"
    for number in 5, 6:
        manager.set(f"{JOB}.17.{number}", "i", CREATE_AND_WAIT, f"{JOB}.18.{number}", "i", 1)
    manager.set(f"{JOB}.9.6", "s", "127.0.0.1")
    agent.restart()
    assert manager.walk(f"{JOB}.17") == {"1": ACTIVE, "5": NOT_READY, "6": NOT_IN_SERVICE}
    manager.set(f"{JOB}.17.5", "i", ACTIVE, f"{JOB}.9.5", "s", "127.0.0.1")
    agent.restart()
    assert manager.get(f"{JOB}.17.5") == ACTIVE


def test_a_session_waits_and_takes_a_job_that_is_not_yet_active(lab):
    lab.agent(snmp.EMBEDDED + SERVICES)
    manager = snmp.Manager(lab)
    status, command, owner = f"{SESSION}.6.2", f"{SESSION}.3.2", f"{SESSION}.5.2"
    manager.set(status, "i", CREATE_AND_WAIT, f"{JOB}.17.5", "i", CREATE_AND_WAIT)
    manager.set(owner, "s", "noc", f"{JOB}.2.5", "u", 2)
    assert manager.get(status) == NOT_IN_SERVICE
    assert manager.refusal(command, "i", START) == ("inconsistentValue", command)
    manager.set(status, "i", ACTIVE, command, "i", START)
    assert (manager.get(owner), manager.get(f"{JOB}.2.5")) == (b"noc", 2)
    assert manager.refusal(owner, "s", "other") == ("notWritable", owner)
    for each in status, f"{SESSION}.6.1":
        assert manager.refusal(each, "i", NOT_IN_SERVICE) == ("inconsistentValue", each)
    manager.set(status, "i", DESTROY)
    assert manager.walk(JOB) == {}


def test_an_osi_request_is_made_only_when_its_row_becomes_active(lab):
    hosts = lab.file("hosts", f"{OWN} self\n")
    lab.agent(f"{snmp.EMBEDDED}{SERVICES}osi hosts {hosts}")
    manager = snmp.Manager(lab)
    own = OWN.replace(".", "")
    manager.set(f"{PROBE}.8.1", "i", CREATE_AND_WAIT, f"{PROBE}.4.1", "u", 99,
                f"{LOOKUP}.4.1", "i", CREATE_AND_WAIT)
    for status, state, *needed in [
        (f"{PROBE}.8.1", f"{PROBE}.20.1", f"{PROBE}.2.1", "x", own),
        (f"{LOOKUP}.4.1", f"{LOOKUP}.20.1", f"{LOOKUP}.2.1", "s", "self"),
    ]:
        assert manager.get(status) == NOT_READY
        assert manager.refusal(status, "i", ACTIVE) == ("inconsistentValue", status)
        manager.set(*needed)
        assert (manager.get(status), manager.get(state)) == (NOT_IN_SERVICE, 1)
        manager.set(status, "i", ACTIVE)
        wait_for(lambda: manager.get(state) == 2, "the answer")
        assert manager.refusal(*needed)[0] == "notWritable"
        assert manager.refusal(status, "i", NOT_IN_SERVICE) == ("inconsistentValue", status)
    assert manager.get(f"{PROBE}.4.1") == 99
    assert manager.get(f"{LOOKUP}.3.1") == bytes.fromhex(own)
