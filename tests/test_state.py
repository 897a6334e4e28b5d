"""The state file under kills, full disks and damage."""

import pathlib
import random
import shutil
import signal
import threading

import pytest

from lab import SOURCE, program, snmp, wait_for
from lab.disk import SmallDisk
from lab.hemp import Manager, Monitor, Refused

SAVED = {"host": "127.0.0.1", "persistent": "true"}


def comments(agent):
    with Manager(agent) as manager:
        return [job["comment"] for job in manager.rows("traf.jobs", "comment")]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_the_reboot_event_names_the_last_event_before_it(lab, stop):
    monitor = Monitor()
    agent = lab.agent(monitor.directive, state=True)
    with Manager(agent) as manager:
        assert manager.get("system.previousEventId") is None
        manager.delete("traf.jobs", id=manager.create("traf.jobs", host="127.0.0.1")["id"])
    monitor.wait("jobEnded")
    with Manager(agent.restart(stop)) as manager:
        assert monitor.wait("reboot").named(manager)["system"]["previousEventId"] == \
            1 + (stop == signal.SIGTERM)


def test_a_kill_at_any_moment_loses_nothing_acknowledged(lab):
    agent = lab.agent(state=True)
    moments = random.Random(8)
    acknowledged = []
    for life in range(4):
        with Manager(agent) as manager:
            manager.get("system.name")
            killer = threading.Timer(moments.uniform(0.05, 0.3), agent.send, [signal.SIGKILL])
            killer.start()
            with pytest.raises((OSError, EOFError)):
                for number in range(60000):
                    job = manager.create("traf.jobs", comment=f"{life}.{number}", **SAVED)
                    acknowledged.append(job["comment"])
        killer.join()
        assert set(acknowledged) <= set(comments(agent.restart()))
    assert acknowledged


def test_a_full_disk_refuses_the_change_until_it_has_room(lab):
    disk = SmallDisk(lab)
    agent = disk.agent()
    saved = []
    with Manager(agent) as manager:
        with disk.full(), pytest.raises(Refused, match="hempd.state: No space left on device"):
            for number in range(1000):
                saved.append(manager.create("traf.jobs", comment=str(number), **SAVED)["comment"])
        assert comments(agent) == saved
        manager.create("traf.jobs", comment="later", **SAVED)
    assert comments(agent.restart(signal.SIGKILL)) == saved + ["later"]


def test_a_read_only_disk_refuses_the_change_and_the_agent_runs_on(lab):
    disk = SmallDisk(lab)
    agent = disk.agent()
    with Manager(agent) as manager:
        job = manager.create("traf.jobs", comment="old", **SAVED)["id"]
    agent.stop()
    disk.remount("ro")
    with Manager(agent.start()) as manager:
        with pytest.raises(Refused, match="Read-only file system"):
            manager.set(f"traf.jobs.{job}", comment="new")
        manager.create("traf.jobs", host="127.0.0.1", comment="passing")
        assert comments(agent) == ["old", "passing"]
        disk.remount("rw")
        manager.set(f"traf.jobs.{job}", comment="new")
    assert comments(agent.restart()) == ["new"]


def with_sample(lab, config=""):
    agent = lab.agent(config, state=True, start=False)
    agent.state.mkdir()
    shutil.copy(SOURCE / "tests/data/state-version-1", agent.state / "hempd.state")
    return agent


def test_version_1_opens_whole(lab):
    agent = with_sample(lab, f"{snmp.EMBEDDED}echo listen 127.0.0.1\n"
                             "osi address 49.0001.0000.0000.0001.00 interface lo").start()
    hop = bytes.fromhex("49000100000000000900")
    with Manager(agent) as manager:
        running, defined = manager.rows("traf.jobs")
        route, = manager.rows("clns.clnp.clnpRoutingTable", clnpRouteDest="47.0005")
        neighbor, = manager.rows("clns.clnp.clnpNetToMediaTable")
        assert manager.get("system.previousEventId") == 5
        assert manager.get("traf.nextJobId") == 4
        wait_for(lambda: manager.get("traf.jobs.1.received") == 5)
    assert running.items() >= {
        "id": 1, "state": "started", "comment": 'Zürich "hub"', "host": "127.0.0.1", "rate": 20,
        "interval": 60000, "history": 7, "lossThreshold": 5000, "dscp": 46, "ttl": 9,
        "sizeMin": 100, "sizeMax": 200, "persistent": "true"}.items()
    assert defined.items() >= {"id": 2, "session": 2, "state": "defined", "protocol": "tcp",
                               "mode": "sink", "port": 9009}.items()
    assert route.items() >= {"clnpRouteNextHop": hop, "clnpRouteProto": "idrp",
                             "clnpRouteMetric1": 12}.items()
    assert neighbor.items() >= {"clnpNetToMediaNetAddress": hop,
                                "clnpNetToMediaPhysAddress": bytes.fromhex("02005e100009")}.items()
    engine = snmp.Manager(lab).walk(".1.3.6.1.6.3.10.2.1")
    assert (engine["1.0"].hex(), engine["2.0"]) == ("80001f88800ff09c77c3ecb8f3", 2)


@pytest.mark.parametrize("spoil, complaint", [
    (lambda data: data.replace(b"hempd-state 1", b"hempd-state 2"), "version 2, newer"),
    (lambda data: data[:len(data) // 2], "is damaged or missing"),
    (lambda data: data.replace(b"127.0.0.1", b"127.0.0.2"), "is damaged"),
], ids=["newer", "cut", "changed"])
def test_a_file_that_cannot_be_trusted_is_reported_and_kept(lab, spoil, complaint):
    agent = with_sample(lab)
    path = agent.state / "hempd.state"
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    result = lab.run(program("hempd"), "-c", agent.config_path, status=2)
    assert str(path) in result.stderr and complaint in result.stderr
    assert path.read_bytes() == spoilt


def test_saving_a_job_writes_as_little_with_many_as_with_few(lab):
    agent = lab.agent(state=True)

    def octets_to_save(count):
        io = pathlib.Path(f"/proc/{agent.pid}/io")
        before = int(io.read_text().split()[3])
        for _ in range(count):
            manager.create("traf.jobs", **SAVED)
        return (int(io.read_text().split()[3]) - before) / count

    with Manager(agent) as manager:
        manager.get("system.name")
        assert octets_to_save(20) * 1.5 > octets_to_save(250)
