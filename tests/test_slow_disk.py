"""A change waits for its disk. Nothing else does, and no answer is untrue."""

import concurrent.futures
import signal
import time

import pytest

from lab import hemp, snmp, wait_for
from lab.disk import SlowDisk
from lab.hemp import Key, Manager, Refused
from lab.traf import Jobs

SAVED = {"host": "127.0.0.1", "persistent": "true"}
KEY = Key("noc", bytes(range(32)))
REMOTE = f"hemp listen 127.0.0.1\nhemp password write pw\n{KEY.directive()}\n"


@pytest.fixture
def later():
    """Runs a call in the background. Its thread inherits the test's network namespace."""
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        yield pool.submit


def names(agent):
    return sorted(job.get("name", "") for job in Jobs(agent).all("name"))


def create_by_snmp(manager, number):
    return manager.run("snmpset", f"{snmp.JOB}.17.{number}", "i", 4, f"{snmp.JOB}.9.{number}", "s",
                       "127.0.0.1", f"{snmp.JOB}.18.{number}", "i", 1, status=None)


@pytest.mark.parametrize("door", ["socket", "udp", "snmp", "snmp3"])
def test_a_change_waits_for_its_disk_and_no_one_else_does(lab, later, door):
    disk = SlowDisk(lab, REMOTE + snmp.EMBEDDED + "echo listen 127.0.0.1\n"
                    "snmp config createUser ops SHA password-1 AES password-2\n"
                    "snmp config rwuser ops priv\n")
    agent, poller = disk.agent, snmp.Manager(lab)
    setter = snmp.Manager(lab, security="-v3 -u ops -l authPriv -a SHA -A password-1 -x AES "
                          "-X password-2".split()) if door == "snmp3" else poller
    changer = Manager(agent) if door == "socket" else Manager("127.0.0.1", "pw", udp=True)
    with disk.stalled():
        change = later(lambda: create_by_snmp(setter, 1).returncode == 0 if "snmp" in door else
                       changer.create("traf.jobs", **SAVED)["id"] == 1)
        disk.wait_sync()
        assert poller.answers(timeout=20)
        assert Manager("127.0.0.1", key=KEY).get("traf.jobs") == []
        assert Manager("127.0.0.1", "pw", udp=True).get("system.name")
        passing = Jobs(agent).run(count=3, rate=100)
        assert (passing["id"], passing["received"]) == (2, 3)
        poller.set(f"{snmp.JOB}.17.2", "i", 6)
        assert "jobEnded" in agent.ctl("log").stdout
        assert not change.done()
    assert change.result()
    assert [job["id"] for job in Jobs(agent.restart(signal.SIGKILL)).all("id")] == [1]


def test_changes_that_touch_a_waiting_one_come_after_it(lab, later):
    disk = SlowDisk(lab)
    agent = disk.agent
    first, renamer, ender = Jobs(agent), Jobs(agent), Jobs(agent)
    session = first.add("sessions", command="start")
    other = first.add(name="other")
    with disk.stalled():
        saved = later(first.add, name="twin", session=session, **SAVED)
        disk.wait_sync()
        renamed = later(renamer.set, other, name="twin")
        time.sleep(0.2)
        assert not renamed.done()
    saved.result()
    with pytest.raises(Refused, match='already has the name "twin"'):
        renamed.result()

    with disk.stalled():
        saved = later(first.add, name="late", session=session, **SAVED)
        disk.wait_sync()
        ended = later(ender.manager.delete, "traf.sessions", id=session)
        time.sleep(0.2)
        assert not ended.done()
    saved.result()
    ended.result()
    assert names(agent) == ["other"]
    assert names(agent.restart(signal.SIGKILL)) == []


def test_a_job_that_finishes_during_a_save_is_saved_as_done(lab, later):
    disk = SlowDisk(lab, "echo listen 127.0.0.1")
    jobs = Jobs(disk.agent)
    number = jobs.start(duration=1500, **SAVED)
    with disk.stalled():
        changed = later(Jobs(disk.agent).set, number, comment="new")
        disk.wait_sync()
        jobs.wait(number, state="done")
    changed.result()
    jobs.add(**SAVED)  # acknowledged only after the writes before it
    job = Jobs(disk.agent.restart(signal.SIGKILL)).get(number)
    assert (job["state"], job["comment"]) == ("done", "new")


@pytest.mark.parametrize("then", ["leaves", "reload", "stop"])
def test_a_change_under_way_is_whole_whatever_comes_next(lab, then):
    disk = SlowDisk(lab)
    agent = disk.agent
    manager = Manager(agent)
    table = manager.root["traf"]["jobs"]["job"]
    request = manager.message(hemp.nest(3), hemp.BEGIN, hemp.nest(2), hemp.BEGIN,
                              table.entry({"name": "kept", **SAVED}), hemp.CREATE)
    with disk.stalled():
        manager.send(request)
        disk.wait_sync()
        manager.close()
        if then != "leaves":
            agent.configure("traf job declared 127.0.0.1 interval 1h")
            agent.send(signal.SIGHUP if then == "reload" else signal.SIGTERM)
        time.sleep(0.2)
    expected = ["kept"] if then == "leaves" else ["declared", "kept"]
    if then == "stop":
        assert agent.wait() == 0
    else:
        wait_for(lambda: names(agent) == expected, "the change")
    assert names(agent.restart(signal.SIGKILL)) == expected


def test_a_sealed_change_waits_until_it_cannot_be_replayed(lab, later):
    disk = SlowDisk(lab, REMOTE)
    manager = Manager("127.0.0.1", key=KEY)
    request = manager.message(hemp.nest(3), hemp.BEGIN, hemp.nest(1), hemp.BEGIN, hemp.nest(1),
                              hemp.CREATE, skew=60)
    with disk.stalled():
        reply = later(manager.exchange, request)
        disk.wait_sync()
        assert len(Manager("127.0.0.1", key=KEY).get("traf.sessions")) == 1
        assert not reply.done()
    assert reply.result().type == hemp.REPLY
    disk.agent.restart(signal.SIGKILL)
    assert Manager("127.0.0.1", key=KEY).exchange(request).type == hemp.PROTOCOL_ERROR


def test_the_retries_of_an_embedded_set_are_one_set(lab, later):
    disk = SlowDisk(lab, snmp.EMBEDDED)
    with disk.stalled():
        done = later(lab.run, "snmpset", "-v2c", "-c", "private", "-t0.2", "-r100", "127.0.0.1",
                     f"{snmp.JOB}.17.5", "i", 4, f"{snmp.JOB}.9.5", "s", "127.0.0.1",
                     f"{snmp.JOB}.18.5", "i", 1, env=snmp.environment(lab))
        disk.wait_sync()
        time.sleep(0.7)
        assert snmp.Manager(lab).answers(timeout=20)
    done.result()
    assert len(names(disk.agent)) == 1


@pytest.mark.parametrize("patience, event, applied", [
    ("agentXTimeout 1\nagentXRetries 20", "recovers", True),
    ("agentXTimeout 1\nagentXRetries 20", "nothing", False),
    ("agentXTimeout 1\nagentXRetries 0", "nothing", False),
    ("", "master dies", False),
    ("agentXTimeout 1\nagentXRetries 0", "agent dies", False)])
def test_the_answer_to_a_set_through_snmpd_matches_its_outcome(lab, later, patience, event,
                                                               applied):
    master = snmp.Master(lab, patience)
    disk = SlowDisk(lab, master.subagent)
    agent, manager = disk.agent, snmp.Manager(lab).wait()
    with disk.stalled():
        done = later(create_by_snmp, snmp.Manager(lab), 5) if event != "master dies" else \
            lab.spawn("snmpset", "-v2c", "-c", "private", "127.0.0.1", f"{snmp.JOB}.17.5", "i", 4,
                      f"{snmp.JOB}.9.5", "s", "127.0.0.1", f"{snmp.JOB}.18.5", "i", 1,
                      env=snmp.environment(lab))
        disk.wait_sync()
        if event == "recovers":
            time.sleep(1.3)  # the master has sent its request again
        elif event == "master dies":
            master.stop(signal.SIGKILL)
            done.stop()
            agent.wait_log("refused a set: the disk was too slow")
            master.start()
        else:
            done.result()
            agent.wait_log("refused a set: the disk was too slow")
        if event == "agent dies":
            agent.stop(signal.SIGKILL)
    if event == "agent dies":
        agent.start()
    if event != "master dies":
        assert (done.result().returncode == 0) == applied, done.result().stderr
    assert len(names(agent)) == applied
    assert create_by_snmp(manager.wait(), 6).returncode == 0
    assert len(names(agent.restart(signal.SIGKILL))) == applied + 1


def test_a_master_may_leave_at_any_moment_of_a_set(lab):
    master = snmp.Master(lab)
    agent = lab.agent(master.subagent, state=True)
    for delay in (0.03, 0.11, 0.19):
        snmp.Manager(lab).wait()
        setter = lab.spawn("sh", "-c", 'while snmpset -v2c -c private -r0 127.0.0.1 "$@" && '
                           f'snmpset -v2c -c private -r0 127.0.0.1 {snmp.JOB}.17.5 i 6; do :; done',
                           "sh", f"{snmp.JOB}.17.5", "i", 4, f"{snmp.JOB}.9.5", "s", "127.0.0.1",
                           f"{snmp.JOB}.18.5", "i", 1, env=snmp.environment(lab))
        setter.wait_log("INTEGER")
        time.sleep(delay)
        master.stop(signal.SIGKILL)
        setter.wait()
        master.start()
        snmp.Manager(lab).wait().set(f"{snmp.JOB}.17.5", "i", 6)
    assert names(agent) == []
