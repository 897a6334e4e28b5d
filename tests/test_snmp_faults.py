"""A master that starts late, restarts, freezes or refuses. None of it may hold the agent up."""

import pathlib
import signal
import time

from lab import hemp, snmp, wait_for
from lab.snmp import JOB, P, ROUTE, SESSION

JOB_LINES = "echo listen 127.0.0.1\ntraf job steady 127.0.0.1 rate 100 duration 0\n"
QUEUE = 2048


def assert_back_within_5_seconds(lab):
    wait_for(snmp.Manager(lab).answers, "hempd to be back in snmpd", timeout=5)


def assert_hemp_answers_and_the_job_keeps_its_pace(agent):
    manager = hemp.Manager(agent)

    def progress():
        (job,) = manager.rows("traf.jobs", "sent", "elapsed")
        return job["sent"], job["elapsed"]

    wait_for(lambda: progress()[0], "the job to send")  # until then, elapsed has no value
    sent, elapsed = progress()
    later, by_then = wait_for(lambda: (now := progress())[1] > elapsed + 2000 and now, interval=0.2)
    assert later - sent > 0.5 * (by_then - elapsed) / 10


def test_a_master_that_starts_late_gets_the_reboot_event(lab):
    traps = snmp.TrapReceiver(lab)
    master = snmp.Master(lab, start=False)
    agent = lab.agent(master.subagent + JOB_LINES)
    agent.wait_log('no AgentX master at .*"master agentx"')
    assert_hemp_answers_and_the_job_keeps_its_pace(agent)
    master.start()
    assert_back_within_5_seconds(lab)
    traps.wait_event(1)
    assert traps.events()[0][snmp.TRAP_OID] == f"{P}.0.{snmp.REBOOT}"
    assert agent.log.count("no AgentX master") == 1


def test_a_master_that_restarts_in_mid_walk(lab):
    master = snmp.Master(lab)
    agent = lab.agent(master.subagent + JOB_LINES + "".join(
        ["osi address 49.0001.0000.0000.0001.00 interface lo\n"]
        + [f"osi route 48.{n:04x} via 49.0001.0000.0000.0002.00 interface lo\n"
           for n in range(2000)]))
    manager = snmp.Manager(lab).wait()
    descriptors = agent.descriptors()
    for number in signal.SIGKILL, signal.SIGTERM:
        walk = lab.spawn("snmpwalk", "-v2c", "-c", "public", "127.0.0.1", ROUTE,
                         env=snmp.environment(lab))
        walk.wait_log("Hex-STRING")
        master.stop(number)
        walk.stop()
        master.start()
        assert_back_within_5_seconds(lab)
    assert manager.get(f"{ROUTE}.2.{snmp.index('48.07cf')}") == 1
    assert agent.descriptors() == descriptors
    assert_hemp_answers_and_the_job_keeps_its_pace(agent)


def test_a_frozen_master_holds_nothing_up(lab):
    traps = snmp.TrapReceiver(lab)
    master = snmp.Master(lab)
    agent = lab.agent(master.subagent + JOB_LINES)
    snmp.Manager(lab).wait()
    master.send(signal.SIGSTOP)
    hemp.Manager(agent).create("traf.sessions")
    assert_hemp_answers_and_the_job_keeps_its_pace(agent)
    master.send(signal.SIGCONT)
    assert_back_within_5_seconds(lab)
    traps.wait_event(6)
    numbers = [trap[f"{P}.1.11.0"] for trap in traps.events()]
    assert numbers == list(range(len(numbers)))

    master.send(signal.SIGSTOP)
    assert agent.stop() == 0
    agent.start()  # it now waits for the master's first answer
    assert_hemp_answers_and_the_job_keeps_its_pace(agent)
    assert agent.stop() == 0
    agent.start()
    master.send(signal.SIGCONT)
    assert_back_within_5_seconds(lab)


def test_notifications_wait_in_a_bounded_queue(lab):
    master = snmp.Master(lab, start=False)
    agent = lab.agent(master.subagent)
    control = hemp.Manager(agent)
    entry = control.root["traf"]["sessions"]["session"].entry
    add_and_end = entry({"id": 2}) + hemp.CREATE + entry({"id": 2}) + hemp.DELETE
    for _ in range(QUEUE // 200 + 1):
        control.query(hemp.nest(3), hemp.BEGIN, hemp.nest(1), hemp.BEGIN, add_and_end * 100)
    assert agent.log.count(f"{QUEUE} notifications are waiting") == 1
    master.start()
    manager = snmp.Manager(lab).wait()
    assert manager.get(f"{P}.1.14.0") == manager.get(f"{P}.1.11.0") + 1 - QUEUE
    wait_for(lambda: manager.get(".1.3.6.1.2.1.11.29.0") == QUEUE + 1, "snmpd to send them all")


def test_the_log_says_why_a_master_does_not_serve_it(lab):
    master = snmp.Master(lab)
    agent = lab.agent(master.subagent + "user nobody\n")
    fix = agent.wait_log(r'no permission to use the AgentX socket .* add "(agentXPerms .*?)"')[1]
    master.stop()
    master.config_path.write_text(master.config_path.read_text() + fix + "\n")
    master.start()
    assert_back_within_5_seconds(lab)

    lab.agent(master.subagent).wait_log("has these objects already")
    snmp.Manager(lab).set(f"{SESSION}.6.2", "i", 4)


def test_an_idle_subagent_never_wakes(lab):
    agent = lab.agent(snmp.Master(lab).subagent)
    assert snmp.Manager(lab).wait().walk(JOB) == {}
    (thread,) = [task for task in pathlib.Path(f"/proc/{agent.pid}/task").iterdir()
                 if (task / "comm").read_text() == "snmp\n"]

    def slept_through():
        before = (thread / "schedstat").read_text()
        time.sleep(1.5)
        return (thread / "schedstat").read_text() == before

    wait_for(slept_through, "the thread to rest", timeout=5)
