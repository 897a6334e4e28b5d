"""One `hempctl log --follow --cursor` reads 100 agents while they raise 100,000 events. It is
killed at random moments, and so are some of the agents."""

import collections
import json
import random
import signal
import threading
import time

from lab import Agent, Lab, Process, hempctl, wait_for
from lab.hemp import Manager
from report import Report

AGENTS = 100
EVENTS_EACH = 1000
ROUNDS = 20
FIRST_PORT = 15000


class Monitor:
    def __init__(self, lab: Lab) -> None:
        hosts = [word for n in range(AGENTS) for word in ("-H", f"127.0.0.1:{FIRST_PORT + n}")]
        self.lab, self.kills, self.done = lab, 0, threading.Event()
        self.output = lab.directory / "events"
        self.command = [*hempctl.COMMAND, "--json", *hosts, "--password-file", lab.file("pw", "pw"),
                        "log", "--follow", "--cursor", lab.directory / "cursor"]

    def start(self) -> Process:
        with open(self.output, "ab") as output:
            return self.lab.spawn(*self.command, name="monitor", stdout=output)

    def run_and_kill(self) -> None:
        moments = random.Random(14)
        while not self.done.is_set():
            process = self.start()
            time.sleep(moments.uniform(0.02, 0.8))
            process.stop(signal.SIGKILL)
            self.kills += 1


def raise_events(agent: Agent, count: int) -> None:
    with Manager(agent) as manager:
        for _ in range(count):
            manager.create("traf.sessions")


def follow_delay(monitor: Monitor, agent: Agent) -> float:
    """In milliseconds, from a change to its line."""
    size, began = monitor.output.stat().st_size, time.monotonic()
    raise_events(agent, 1)
    wait_for(lambda: monitor.output.stat().st_size > size, "the event", interval=0.002)
    return (time.monotonic() - began) * 1e3


def measure(lab: Lab, report: Report) -> None:
    agents = [lab.agent(f"hemp listen 127.0.0.1:{FIRST_PORT + n}\nhemp password read pw",
                        state=True) for n in range(AGENTS)]
    monitor = Monitor(lab)
    killer = threading.Thread(target=monitor.run_and_kill)
    killer.start()
    for round_number in range(ROUNDS):
        for agent in agents:
            raise_events(agent, EVENTS_EACH // ROUNDS)
        agents[round_number].restart(signal.SIGKILL)
    monitor.done.set()
    killer.join()
    lab.run(*(word for word in monitor.command if word != "--follow"), capture_output=False,
            stdout=open(monitor.output, "ab"))

    events = [json.loads(line) for line in monitor.output.read_text().splitlines()]
    seen = collections.Counter((event["sender"], event["serial"]) for event in events)
    raised = AGENTS * (EVENTS_EACH + 1) + ROUNDS
    report.value("events raised", raised, "events")
    report.value("kills of the monitor", monitor.kills, "kills")
    report.value("missed", abs(raised - len(seen)), "events", at_most=0)
    report.value("delivered twice", len(events) - len(seen), "events", at_most=monitor.kills)
    monitor.start()
    report.value("slowest of 20 events to show with --follow",
                 max(follow_delay(monitor, agent) for agent in agents[:20]), "ms", at_most=1000)
