"""Every alert, on scrapes of real agents over real faults, by the exporter and of /metrics.

The replay makes a minute of each second, so `interval 1s` stands for `interval 1m`. A period of an
endless job becomes five minutes, which is harder on the rules than real life.
"""

import contextlib
import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import snmp, thinwire
from lab.prometheus import SCRAPES_A_MINUTE, Recording
from lab.traf import FarEnd, nft
from released.prometheus import FOLDER, rules

# In minutes of the replay.
BREAK, MEND, SETTLED, RESTART, END = 2, 10, 16, 18, 26

PORTS = {"main": 1161, "capped": 1162, "choked": 1163, "gone": 1164, "bare": 161}
RUN = "count 20 rate 100"
SHAPES = {"short": f"{RUN} interval 1s", "long": f"{RUN} interval 7s",
          "hourly": f"{RUN} interval 60s", "endless": "duration 0 rate 20"}
QUICK, PATIENT = "timeout 700ms", "timeout 5s"
HALF = "numgen inc mod 2 0 drop"
DELAY = 0.25

DOWN, LOSS = "HempdPathDown", "HempdPacketLoss"
# Paths that stay as they are: a job's settings, the far host's rule, and the alerts that are due.
PATHS = {
    "good": (f"{PATIENT} lossThreshold 10%", "accept", []),
    "sink": ("mode sink", "accept", []),
    "half": (QUICK, HALF, [LOSS]),
    "over": (f"{QUICK} lossThreshold 10%", HALF, [LOSS, "HempdThresholdCrossed"]),
    "silent": (QUICK, "drop", [DOWN]),
    "refused": ("protocol tcp port 1", "accept", [DOWN]),
}


@contextlib.contextmanager
def slow_echo():
    """Keeps the order, since a run that has seen reordering listens for a whole timeout more."""
    def send(due, packet, sender):
        time.sleep(max(due - time.monotonic(), 0))
        far.socket.sendto(packet, sender)

    def answer(packet):
        line.submit(send, time.monotonic() + DELAY, packet, far.sender)
        return []

    with FarEnd(answer) as far, ThreadPoolExecutor(max_workers=1) as line:
        try:
            yield far.port
        finally:
            far.answer = lambda packet: []
            time.sleep(DELAY)


def choking_echo(agents):
    """Fills the socket of the agent, once there is one, at the start of every other run."""
    turns = itertools.cycle([True, False])

    def answer(packet):
        if not agents or packet[7] or not next(turns):
            return [packet]
        with agents[0].frozen():
            for datagram in [bytes(60000)] * 300 + [b"x"] * 200 + [packet]:
                far.socket.sendto(datagram, far.sender)
        return []

    far = FarEnd(answer)
    return far


class Fleet:
    """The agents' configurations, and the alerts that are due as (alert, instance, job or link)."""

    def __init__(self, lab):
        self.lab = lab
        self.far = lab.host()
        self.lines = {instance: [] for instance in PORTS}
        self.addresses = {}
        self.due = set()
        self.resolv_conf = lab.file("resolv.conf", "nameserver 127.0.0.1\n", 0o644)
        dns = lab.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv",
                        "--listen-address=127.0.0.1", "--bind-interfaces", "--local=/invalid/")
        dns.wait_log("started")
        lab.link("eth0", self.far, "eth0", "192.0.2.1/24", "192.0.2.2/24")
        self.far.agent("echo listen 0.0.0.0\nsink listen 0.0.0.0")

    def job(self, name, settings, alerts=(), rule="accept", host=None, instance="main"):
        """A job has a far address of its own, unless it is given a host."""
        if not host:
            host = self.addresses[name] = f"192.0.2.{10 + len(self.addresses)}"
            self.far.ip(f"addr add {host}/24 dev eth0")
            nft(self.far, "input", f"ip daddr {host} {rule}")
        self.lines[instance].append(f"traf job {name} {host} {settings}")
        self.due |= {(alert, instance, name) for alert in alerts}

    def hosts(self, path):
        return [host for name, host in self.addresses.items() if name.startswith(path)]

    def start(self, instance):
        return self.lab.agent("\n".join([
            f"snmp listen 127.0.0.1:{PORTS[instance]}", "snmp config rocommunity public",
            f"http listen 127.0.0.1:{PORTS[instance]}", "traf target 192.0.2.0/24",
            "traf target 127.0.0.1", *self.lines[instance]]),
            state=True, mounts={"/etc/resolv.conf": self.resolv_conf})


def declare(fleet, slow_port, choking_port):
    fleet.lines["capped"].append("traf max-rate 20")
    for shape, runs in SHAPES.items():
        for path, (settings, rule, alerts) in PATHS.items():
            fleet.job(f"{path}-{shape}", f"{runs} {settings}", alerts, rule)
        for path, timeout, alert in (("slow", PATIENT, "HempdHighDelay"),
                                     ("late", "timeout 100ms", "HempdRepliesLate")):
            fleet.job(f"{path}-{shape}", f"{runs} port {slow_port} {timeout}", [alert],
                      host="127.0.0.1")
        fleet.job(f"nameless-{shape}", runs, [DOWN], host="absent.invalid.")
        fleet.job(f"capped-{shape}", f"{runs} {PATIENT}".replace("count 20", "duration 500ms"),
                  ["HempdAgentOverloaded"], instance="capped")
    for shape in "short", "long", "endless":
        fleet.job(f"unrouted-{shape}", f"{SHAPES[shape]} {QUICK}", [DOWN])
        fleet.job(f"mended-{shape}", f"{SHAPES[shape]} {QUICK}", [DOWN], "drop")
    fleet.job("walled-short", f"{SHAPES['short']} {QUICK}", [LOSS])
    nft(fleet.lab, "output", f"ip daddr {fleet.addresses['walled-short']} {HALF}")
    fleet.job("choked-short", f"count 10 rate 20 interval 1s port {choking_port} timeout 1200ms",
              ["HempdAgentOverloaded"], host="127.0.0.1", instance="choked")
    fleet.job("unfinished", f"duration 1h rate 20 {QUICK}", [DOWN], "drop")
    fleet.job("unfinished-late", f"duration 1h rate 20 port {slow_port} timeout 100ms",
              ["HempdRepliesLate"], host="127.0.0.1")
    fleet.job("tcp-short", f"{SHAPES['short']} protocol tcp {PATIENT}")
    fleet.job("capped-tcp-sink", "protocol tcp mode sink duration 500ms rate 100 interval 1s",
              ["HempdAgentOverloaded"], instance="capped")
    fleet.job("aborted", "protocol tcp port 1 count 1 lossThreshold 1%", ["HempdJobAborted"])
    fleet.job("done", "count 1 timeout 1ms", rule="drop")


def record(lab, fleet, source):
    line, unplugged = thinwire.Line(lab), f"{lab.directory}/unplugged"
    thinwire.start(lab, "client", "--socks", 1080, line.far)
    fleet.lines["capped"].append(f"thinwire gateway {line.near} {unplugged}")
    fleet.due |= {("HempdSerialLinkDown", "capped", unplugged), ("HempdAgentDown", "gone", ""),
                  ("HempdSubagentMissing" if source == "snmp" else "HempdAgentDown", "bare", "")}
    doomed = [lab.agent(snmp.Master(lab).subagent), fleet.start("gone")]
    snmp.Manager(lab).wait()
    recording = Recording(lab, {name: f"127.0.0.1:{port}" for name, port in PORTS.items()}, source)

    with slow_echo() as slow_port, choking_echo(choked := []) as choking:
        declare(fleet, slow_port, choking.port)
        choked.append(fleet.start("choked"))
        fleet.start("capped")
        agent = fleet.start("main")
        recording.run_until(BREAK)
        for each in doomed:
            each.stop()
        lab.ip(*(f"route add unreachable {host}" for host in fleet.hosts("unrouted")))
        recording.run_until(MEND)
        for host in fleet.hosts("mended"):
            fleet.far.run("nft", f"insert rule inet lab input ip daddr {host} accept")
        recording.run_until(RESTART)
        agent.stop()
        recording.run_until(RESTART + 0.5)
        agent.start()
        recording.run_until(END)
    return recording


@pytest.mark.parametrize("source", ["snmp", "http"])
def test_each_alert_fires_on_its_own_trouble_alone(lab, source):
    fleet = Fleet(lab)
    alerts, loss, delay = record(lab, fleet, source).query(
        FOLDER / "rules.yml", 'ALERTS{alertstate="firing"}', "hempd_job:loss:ratio_rate5m",
        "hempd_job:rtt_seconds:mean5m")
    firing = [{(labels["alertname"], labels["instance"],
                labels.get("name", labels.get("device", ""))) for labels, _ in minute}
              for minute in alerts]
    ever = set().union(*firing)
    impossible = {None} if source == "snmp" else {None, "HempdSubagentMissing"}
    assert {each[0] for each in fleet.due} == {rule.get("alert") for rule in rules()} - impossible

    # A path may break or mend in the middle of a period, which then speaks for it until the next.
    halfway = {(LOSS, "main", f"{path}-{shape}") for path in ("mended", "unrouted")
               for shape in ("long", "endless")}
    # A scrape may read a job's state just before it fails, and its alarms just after.
    halfway.add(("HempdThresholdCrossed", "main", "aborted"))
    assert sorted(ever - halfway - fleet.due) == [], "false alarms"
    assert sorted(fleet.due - ever) == [], "never fired"

    mended = {each for each in fleet.due if each[2].startswith("mended")}
    assert not {each for each in firing[END] if each[2].startswith("mended")}
    # A restart clears the agent's own alarms, and tries an aborted job again.
    unbridged = {each for each in fleet.due
                 if each[0] in ("HempdThresholdCrossed", "HempdJobAborted")}
    for minute in range(SETTLED, END + 1):
        lasting = fleet.due - mended - (unbridged if minute > RESTART else set())
        assert sorted(lasting - firing[minute]) == [], f"silent at minute {minute}"

    for minute in SETTLED, RESTART + 3, END:
        ratios, means = ({labels["name"]: value for labels, value in series[minute]}
                         for series in (loss, delay))
        assert ratios["choked-short"] < 0.08
        for shape in "short", "endless":
            assert ratios[f"good-{shape}"] == 0 and f"sink-{shape}" not in ratios
            assert ratios[f"half-{shape}"] == pytest.approx(0.5, abs=0.2)
            assert min(ratios[f"{path}-{shape}"] for path in ("silent", "unrouted")) == 1
            assert means[f"slow-{shape}"] == pytest.approx(DELAY, rel=0.5)
        assert ratios["refused-short"] == ratios["nameless-short"] == 1


def test_a_scrape_that_straddles_the_first_judgement_clears_nothing(lab):
    """A walk reads `health` before the totals, so after a restart it may see only those judged."""
    lab.agent(snmp.EMBEDDED + "traf job dead 127.0.0.1 protocol tcp port 1 count 1 interval 1s")
    snmp.Manager(lab).wait()
    recording = Recording(lab, {"main": "127.0.0.1:161"})
    recording.run_until(6)
    torn = recording.scrapes[5 * SCRAPES_A_MINUTE]
    torn.update({name: "1" for name in torn if name.startswith("hempd_job_health{")})
    [alerts] = recording.query(FOLDER / "rules.yml", 'ALERTS{alertstate="firing"}')
    assert [[labels["alertname"] for labels, _ in minute] for minute in alerts[5:]] == [[DOWN]] * 2
