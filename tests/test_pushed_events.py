"""What a monitor learns from the events that are pushed to it, and from those that it misses."""

import json
import signal
import socket

import pytest

from lab import program, wait_for
from lab.hemp import Manager, Monitor
from lab.hempctl import COMMAND as HEMPCTL
from lab.traf import Jobs, nft

PORT = 1510
TO = f"event to 127.0.0.1:{PORT}"
PROBE = {"count": 2, "rate": 100, "timeout": 500, "interval": 100, "lossThreshold": 50000}


class Watcher:
    """hempctl events, behind a firewall that can cut it off."""

    def __init__(self, lab):
        self.lab = lab
        self.process = lab.spawn(*HEMPCTL, "--json", "events", "--listen", f"127.0.0.1:{PORT}")
        self.process.wait_log("listening")
        self.read = 0

    def next(self):
        self.read += 1
        return json.loads(self.process.wait_log(r"^\{.*\}$", self.read)[0])

    def gap(self):
        event = self.next()
        return event["name"], event["missed"], event["restarted"]

    def __enter__(self):
        nft(self.lab, "input", f"udp dport {PORT} drop")

    def __exit__(self, *exception):
        self.lab.run("nft", "flush", "ruleset")


def change(agent, times=1):
    with Manager(agent) as manager:
        for _ in range(times):
            manager.create("traf.sessions")


@pytest.mark.parametrize("state, missed", [(True, 2 + 4), (False, 4)])
def test_a_reboot_is_seen_although_its_event_was_lost(lab, state, missed):
    watcher = Watcher(lab)
    agent = lab.agent(TO, state=state)
    change(agent, 3)
    assert [watcher.gap()[1:] for _ in range(4)] == [(0, False)] * 4
    with watcher:
        change(agent, 2)
        change(agent.restart(signal.SIGKILL), 3)
    change(agent)
    assert watcher.gap() == ("sessionChanged", missed, True)


@pytest.mark.parametrize("state", [True, False])
def test_two_agents_behind_one_address_are_told_apart(lab, state):
    first, second = lab.agent(TO, state=state), lab.agent(TO, state=state)
    change(second, 5)
    watcher = Watcher(lab)
    for agent in (first, second, first, second):
        change(agent)
        event = watcher.next()
        system = Manager(agent).get("system")
        assert (event["missed"], event["restarted"]) == (0, False)
        assert (event["agent"], event["serial"]) == (socket.gethostname(), system["serial"])
        assert event["objects"]["system"]["startTime"] == system["startTime"]
    with watcher:
        change(first, 2)
    for agent, missed in ((second, 0), (first, 2)):
        change(agent)
        assert watcher.gap() == ("sessionChanged", missed, False)


def test_a_stop_is_announced_and_a_kill_is_not(lab):
    monitor = Monitor()
    agent = lab.agent(monitor.directive)
    agent.restart().restart(signal.SIGKILL).stop()
    assert [event.name for event in monitor.drain()] == [
        "reboot", "stopping", "reboot", "reboot", "stopping"]


def test_a_monitor_that_wants_only_some_events_sees_only_true_gaps(lab):
    watcher, everything = Watcher(lab), Monitor()
    agent = lab.agent(f"{TO} only JobAborted, reboot ,jobEnded\n{everything.directive}", state=True)
    assert watcher.gap() == ("reboot", 0, False)
    for _ in range(2):
        change(agent, 3)
        Jobs(agent).add(command="abort")
        assert watcher.gap() == ("jobAborted", 0, False)
        assert agent.reload()
    assert [event.id for event in everything.drain()] == list(range(9))
    with watcher:
        Jobs(agent).add(command="abort")
    Manager(agent).delete("traf.jobs", id=1)
    assert watcher.gap() == ("jobEnded", 1, False)
    agent.restart()
    assert watcher.gap() == ("reboot", 0, False)


def test_a_heartbeat_shows_that_the_last_event_was_lost(lab):
    watcher, raw = Watcher(lab), Monitor()
    agent = lab.agent(f"{TO} heartbeat 1s\n{raw.directive} heartbeat 1s")
    assert watcher.gap() == ("reboot", 0, False)
    reboot, beat = raw.next(), raw.next()
    assert (beat.name, beat.id, beat.time_ms) == ("heartbeat", 0, reboot.time_ms)
    with watcher:
        change(agent, 2)
    assert watcher.gap() == ("heartbeat", 2, False)
    change(agent)
    assert watcher.gap() == ("sessionChanged", 0, False)


@pytest.mark.parametrize("words, complaint", [
    ("only pathDwn", 'no event "pathDwn"; did you mean "pathDown"'), ("only", "needs events"),
    ("only ,", "needs events"), ("heartbeat 10ms", "heartbeat"),
    ("only pathDown pathUp", "may follow the address"), ("key a key b", "each once")])
def test_a_wrong_event_line_is_explained(lab, words, complaint):
    path = lab.file("wrong.conf", f"{TO} {words}\n")
    assert complaint in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr


def alarm_events(monitor):
    """The names of the events of alarms since the last reboot, by the job's name."""
    monitor.drain()
    reboot = max(at for at, event in enumerate(monitor.events) if event.name == "reboot")
    found = {}
    for event in monitor.events[reboot:]:
        if event.name.startswith(("threshold", "path", "jobEnded")):
            found.setdefault(event.text.split()[2].strip("()"), []).append(event.name)
    return found


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_an_alarm_that_stood_is_raised_again_or_cleared(lab, stop):
    monitor = Monitor()
    declared = {name: f"traf job {name} 127.0.0.1 port {port} " +
                " ".join(f"{key} {value}" for key, value in PROBE.items())
                for name, port in (("dead", 8), ("mended", 7), ("removed", 8))}
    agent = lab.agent("\n".join([monitor.directive, *declared.values()]), state=True)
    jobs = Jobs(agent)
    jobs.start(name="passing", **PROBE)
    stopped = jobs.start(name="stopped", persistent="true", **PROBE)
    ended = jobs.start(name="ended", **PROBE)
    since = jobs.wait_all(lambda job: job["alarms"] and job["pathDown"] == "true")[0]["alarmSince"]
    jobs.manager.delete("traf.jobs", id=ended)
    jobs.set(stopped, command="abort")
    jobs.set(stopped, comment="acknowledged only after the writes before it")
    assert jobs.manager.get("traf.summary") == {
        "jobs": 5, "started": 4, "up": 0, "degraded": 0, "down": 4, "unknown": 0, "alarmed": 5}

    del declared["removed"]
    agent.configure("\n".join([monitor.directive, *declared.values(), "echo listen 127.0.0.1"]))
    jobs = Jobs(agent.restart(stop))
    expected = {"dead": ["pathDown", "thresholdCrossed"], "mended": ["pathUp", "thresholdCleared"],
                "removed": ["thresholdCleared", "jobEnded"],
                "passing": ["thresholdCleared", "jobEnded"],
                "stopped": ["thresholdCleared", "pathDown"]}
    wait_for(lambda: alarm_events(monitor) == expected, f"{expected}")
    assert jobs.get(1)["alarmSince"] == since and "alarmSince" not in jobs.get(2)
    jobs.manager.delete("traf.jobs", id=stopped)
    Jobs(agent.restart()).wait(1, lambda job: job["totalPeriods"] > 1)
    assert alarm_events(monitor) == {"dead": expected["dead"]}
