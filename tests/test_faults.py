"""Whatever else fails, the agent answers HEMP and its jobs keep their pace."""

import resource
import socket

import pytest

from lab import wait_for
from lab.hemp import Manager, Monitor

RATE = 100
STEADY = f"""
echo listen 127.0.0.1
traf target 127.0.0.0/8
traf target 192.0.2.0/24
traf job steady 127.0.0.1 rate {RATE} duration 0
"""


def assert_carries_on(manager):
    """Watches the steady job for two seconds of the agent's uptime."""
    def sample():
        job, = manager.rows("traf.jobs", name="steady")
        return manager.get("system.uptime") / 100, job

    start, before = sample()
    wait_for(lambda: sample()[0] >= start + 2, interval=0.2)
    _, after = sample()
    assert after["state"] == "started" and after["lost"] == 0
    assert after["received"] - before["received"] > RATE


def test_the_monitor_is_down(lab):
    with Manager(lab.agent(STEADY + "event to 127.0.0.1:1510\nevent to 192.0.2.9")) as manager:
        for _ in range(20):
            manager.create("traf.sessions")
        assert_carries_on(manager)
        monitor = Monitor(port=1510)
        manager.create("traf.sessions")
        assert monitor.wait("sessionChanged").id > 20


def test_the_name_server_is_silent(lab):
    resolv = lab.file("resolv.conf", "nameserver 127.0.0.1\n")
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 53))
        server.settimeout(20)
        with Manager(lab.agent(STEADY, mounts={"/etc/resolv.conf": resolv})) as manager:
            job = manager.create("traf.jobs", host="far.example", command="start")["id"]
            assert b"\x03far\x07example" in server.recv(512)
            assert_carries_on(manager)
            error = wait_for(lambda: manager.get(f"traf.jobs.{job}.lastError"))
    assert "far.example" in error and "the name server does not answer" in error


def test_an_interface_vanishes(lab):
    far = lab.host()
    lab.link("near", far, "far", "192.0.2.1/24", "192.0.2.2/24")
    far.agent("echo listen 0.0.0.0")
    agent = lab.agent(STEADY + "osi address 49.0001.0000.0000.0001.00 interface near\n"
                               "traf job across 192.0.2.2 rate 50 duration 0 timeout 100ms")
    with Manager(agent) as manager:
        def across(column):
            return manager.rows("traf.jobs", name="across")[0][column]

        wait_for(lambda: across("received"))
        lab.ip("link del near")
        assert wait_for(lambda: across("lastError")).startswith("j2 ")
        assert_carries_on(manager)
        received = across("received")
        lab.link("near", far, "far", "192.0.2.1/24", "192.0.2.2/24")
        wait_for(lambda: across("received") > received)


@pytest.mark.plain  # a sanitizer needs descriptors of its own
def test_descriptors_run_out(lab):
    agent = lab.agent(STEADY + "hemp listen 127.0.0.1\nhemp password write pw")
    with Manager(agent) as manager:
        wait_for(lambda: manager.rows("traf.jobs")[0]["received"])
        limit = agent.descriptors() + 5
        resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (limit, limit))
        crowd = [socket.create_connection(("127.0.0.1", 7)) for _ in range(20)]
        agent.wait_log("Too many open files")
        job = manager.create("traf.jobs", host="127.0.0.1", protocol="tcp", command="start")["id"]
        assert wait_for(lambda: manager.get(f"traf.jobs.{job}.lastError")).startswith("j5 ")
        assert_carries_on(manager)
        assert agent.json("get", "system.version")["version"]  # a new connection gets in
    for connection in crowd:
        connection.close()
    with Manager("127.0.0.1", password="pw") as manager:
        assert manager.get("system.version")
