"""Receivers of notifications that are down, stuck or restarted."""

import socket

import pytest

from lab import hemp, snmp, wait_for

V3 = "-v 3 -u nms -l authPriv -a SHA-256 -A password-1 -x AES -X password-2"
USER = "createUser nms SHA-256 password-1 AES password-2"
SESSION_CHANGED = 6


def receiver(lab, engine):
    return snmp.TrapReceiver(lab, f"engineID {engine}\n{USER}", address="udp:127.0.0.1:1162")


def test_polls_do_not_wait_for_a_receiver_that_is_down(lab):
    """Each event would hold them for 100 s."""
    agent = lab.agent(snmp.EMBEDDED + f"snmp config trapsess -Ci {V3} -t 100 -r 0 127.0.0.1:1162")
    for _ in range(5):
        hemp.Manager(agent).create("traf.sessions")
        assert snmp.Manager(lab).answers(timeout=20)
    assert agent.reload()
    assert snmp.Manager(lab).get(f"{snmp.P}.1.18.0") == 6


@pytest.mark.parametrize("security", [V3, "-v 2c -c public"])
def test_informs_fail_aloud_and_resume(lab, security):
    agent = lab.agent(f"snmp config trapsess -Ci {security} -t 1 -r 1 127.0.0.1:1162")
    manager = hemp.Manager(agent)
    agent.wait_log(r"an inform to .*127\.0\.0\.1.*1162 has failed: no answer came")
    failed = 1
    for engine in ("first", "second", "third"):
        traps = receiver(lab, engine)
        for count in (1, 2):
            manager.create("traf.sessions")
            assert traps.wait_event(SESSION_CHANGED, count)
        agent.wait_log("takes informs again")
        traps.stop()
        # The second returns before any inform has failed.
        if engine == "second":
            manager.create("traf.sessions")
            failed += 1
            wait_for(lambda: manager.get("system.informsFailed") >= failed, "the failure")
    assert manager.get("system.informsFailed") == failed


def test_a_wrong_pass_phrase_is_named(lab):
    receiver(lab, "first")
    agent = lab.agent(f"snmp config trapsess -Ci {V3.replace('nms', 'other')} 127.0.0.1:1162")
    agent.wait_log("has failed: Unknown user name")
    assert hemp.Manager(agent).get("system.informsFailed") == 1


def test_a_receiver_over_tcp_may_stop_reading_or_leave(lab):
    with socket.socket() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        listener.bind(("127.0.0.1", 1162))
        listener.listen()
        lab.run("sysctl", "-w", "net.ipv4.tcp_wmem=4096 16384 16384")
        agent = lab.agent("snmp listen 127.0.0.1\nsnmp config rocommunity private\n"
                          "snmp config trap2sink tcp:127.0.0.1:1162 public")
        manager = hemp.Manager(agent)
        for _ in range(300):
            manager.create("traf.sessions")
        wait_for(lambda: manager.get("system.trapsDropped"), "a full connection")
        assert snmp.Manager(lab).answers(timeout=20)
        listener.accept()[0].close()
    agent.wait_log("has closed its connection")
    manager.create("traf.sessions")
    assert snmp.Manager(lab).answers(timeout=20)


def test_a_notification_names_the_agent_its_start_and_the_serial(lab):
    traps = snmp.TrapReceiver(lab)
    agent = lab.agent(snmp.EMBEDDED)
    manager = hemp.Manager(agent)
    manager.create("traf.sessions")
    system = manager.get("system")
    assert list(traps.wait_event(SESSION_CHANGED).items())[-3:] == [
        (f"{snmp.P}.1.1.0", system["name"].encode()),
        (f"{snmp.P}.1.5.0", system["startTime"].encode()), (f"{snmp.P}.1.6.0", 2)]
    agent.stop()
    assert traps.wait_event(15)[f"{snmp.P}.1.6.0"] == 3
