"""Every protocol through seeded faults, with its figures held to the router's own counters.

    scripts/test plain tests/test_fault_lab.py -n 12 --seeds 1-300
"""

import collections
import dataclasses
import itertools
import re

from lab import osi, scenario
from lab.routed import DETOURS, FAR_NETWORKS, FIRST_SYN, TIMEOUT, WAYS_BACK, Flow, Routed
from lab.services import dnsmasq, nginx
from lab.traf import Jobs, declare, seconds
from lab.twamp import KEY, KEY_NAME

RATE = 20
SHAPES = {"endless": dict(duration=0), "repeating": dict(count=6, interval=500)}
TOTALS = {"sent": "totalSent", "received": "totalReceived", "lost": "totalLost",
          "late": "totalLate", "unsent": "totalUnsent", "missed": "totalMissed",
          "dropped": "totalDropped"}
# Faults that disturb a stateful reflector's numbering.
RENUMBERING = {"restart", "nat", "address", "again"}
# A new numbering can hide in a shorter stretch of loss; see the limits in docs/measurement.md.
OUTAGE_PACKETS = 16
# Seconds in which a TWAMP job that had to give up its session has another: TCP backs off.
NEW_SESSION = 6
# Between them, these have every fault.
SEEDS = [6, 10, 48]


@dataclasses.dataclass
class Outcome:
    """What a job says, summed over its periods, beside what the router counted of it."""

    settings: dict
    row: dict
    said: collections.Counter
    packets: collections.Counter
    octets: collections.Counter
    episodes: dict

    @property
    def endless(self):
        return "interval" not in self.settings


def unseen(job):
    """Packets that may vanish uncounted: on a link that is being made or deleted, and the one that
    the kernel has taken when its route goes."""
    count = len({"route", "address"} & set(job.episodes))
    if episode := job.episodes.get("interface"):
        count += sum(2 + RATE * (end - start) for start, end in (episode.breaking, episode.mending))
    return count


def check_sent(job):
    assert job.packets["asked"] <= job.said["sent"] <= job.packets["asked"] + unseen(job)


def check_delay(job):
    said, packets = job.said, job.packets
    assert said["received"] <= packets["east"] + packets["slow"]
    slow = said["received"] - packets["east"]
    assert said["rttSum"] >= slow * DETOURS["slow"] * 1e6


def check_datagrams(job):
    said, packets = job.said, job.packets
    check_sent(job)
    check_delay(job)
    under_way = said["sent"] - said["received"] - said["lost"]
    heard = said["received"] + said["late"] + said["duplicates"] + said["foreign"]
    delivered = sum(packets[way] for way in WAYS_BACK if way != "corrupt")
    # A run that has ended hears nothing more.
    after_the_run = 0 if job.endless else packets["late"] + packets["copied"] + packets["again"]
    assert delivered - under_way - after_the_run - unseen(job) <= heard <= delivered
    assert said["received"] + said["late"] <= delivered - packets["copied"]
    assert said["duplicates"] <= packets["copied"] + packets["again"]
    assert said["damaged"] <= packets["corrupt"]
    # A NAT gives another port to a reply that it has no mapping for.
    assert said["foreign"] <= after_the_run or "nat" in job.episodes
    if packets["late"] == 0 and packets["slow"] == 0 and packets["again"] == 0:
        assert said["reordered"] == 0


def check_stamp(job, renumbering=RENUMBERING):
    """The columns of an endless run see across its periods, so they can place every loss."""
    check_datagrams(job)
    packets = job.packets
    forward = job.said["sent"] - packets["answered"] + packets["again"]
    backward = packets["answered"] - packets["east"] - packets["slow"] + job.said["foreign"]
    disturbed = renumbering & set(job.episodes)
    if disturbed - {"again"}:
        forward += OUTAGE_PACKETS - 1
    # Copied requests among delayed replies can put a loss on the wrong side.
    if packets["again"] and packets["slow"] + packets["late"]:
        forward, backward = forward + 2, backward + 2
    # A reply that comes after its period was judged is backward loss there.
    for said, late in (job.said, 0), (collections.Counter(job.row), job.row["late"]):
        assert said["lostForward"] <= forward and said["lostBackward"] <= backward - late
        assert said["lostForward"] + said["lostBackward"] <= said["lost"] - late
    if job.endless and not disturbed:
        row = job.row
        untold = row["lost"] - row["late"] - row["lostForward"] - row["lostBackward"]
        assert untold == 0 or (row["lostBackward"] > 0 and row["lost"] >= OUTAGE_PACKETS)


def check_twamp(job):
    """A new session has new numbers, and any fault but a brief one may lead to that."""
    lasting = {name for name, each in job.episodes.items() if each.end - each.start > 3}
    check_stamp(job, RENUMBERING | {"interface"} | lasting)


def check_clnp(job):
    """Nothing but the agent checks a CLNP payload."""
    check_datagrams(job)
    assert job.said["damaged"] >= job.packets["corrupt"] - unseen(job) or not job.endless


def check_connect(job):
    check_sent(job)
    check_delay(job)


def check_tcp(job):
    """TCP mends loss itself, so the counters only bound a stream."""
    header = 60 if ":" in job.settings["host"] else 40
    payload = {point: job.octets[point] - header * job.packets[point] for point in job.packets}
    returned = sum(payload.get(way, 0) for way in ("east", "slow", "late"))
    assert job.said["octetsReceived"] <= returned
    assert job.said["octetsReceived"] <= min(payload["asked"], job.said["octetsSent"])


# `request` and `reply` pick the protocol's packets, beside a match on the job's far address.
Recipe = collections.namedtuple("Recipe", "settings request reply check carrier", defaults=["ip"])
SIZES = dict(sizeMin=64, sizeMax=1400)
ECHO_REQUEST = "meta l4proto { icmp, icmpv6 } @th,0,8 { 8, 128 }"
ECHO_REPLY = "meta l4proto { icmp, icmpv6 } @th,0,8 { 0, 129 }"
TO_THE_HOST = "@th,104,8 0"  # the probe of a sweep that has no TTL of its own
TEST_PORTS = "20000-20999"
# What answers these outlives the far agent.
WITHOUT_AGENT = {"icmp", "trace", "dns", "http"}
RECIPES = {
    "udp": Recipe(SIZES, "udp dport 7", "udp sport 7", check_datagrams),
    "icmp": Recipe(SIZES, ECHO_REQUEST, ECHO_REPLY, check_datagrams),
    "trace": Recipe({}, f"{ECHO_REQUEST} {TO_THE_HOST}", f"{ECHO_REPLY} {TO_THE_HOST}",
                    check_connect),
    "dns": Recipe(dict(query="www.test"), "udp dport 53", "udp sport 53", check_datagrams),
    "http": Recipe({}, FIRST_SYN, "tcp flags & syn == syn", check_connect),
    "stamp": Recipe(dict(SIZES, stateful="true"), "udp dport 862", "udp sport 862", check_stamp),
    "twamp": Recipe(dict(size=1400, twampMode="encrypted", key=KEY_NAME), f"udp dport {TEST_PORTS}",
                    f"udp sport {TEST_PORTS}", check_twamp),
    "tcp": Recipe(SIZES, "tcp flags & syn == 0", "tcp flags & syn == 0", check_tcp),
    "connect": Recipe({}, FIRST_SYN, "tcp flags & syn == syn", check_connect),
    "clnp": Recipe(dict(sizeMin=64, sizeMax=1000), "@ll,136,8 0x81 @ll,168,8 & 0x1f == 0x1e",
                   "@ll,136,8 0x81 @ll,168,8 & 0x1f == 0x1f", check_clnp, "osi"),
}


def far_ends(carrier, numbers):
    """For each family: a far address, and the matches for traffic to it and from it."""
    if carrier == "osi":
        number = next(numbers)
        yield osi.nsap(number), f"@ll,280,8 {number}", f"@ll,368,8 {number}"
        return
    for family, form in ("ip", "198.51.100.{}"), ("ip6", "2001:db8:2::{}"):
        host = form.format(next(numbers))
        yield host, f"{family} daddr {host}", f"{family} saddr {host}"


def registry(lab):
    agent = lab.agent()
    (protocol,) = agent.json("describe", "traf.jobs.protocol")
    agent.stop()
    return re.findall(r"(\w+)\(\d+\)", protocol["values"])


def set_up(lab):
    """Each job has a far address of its own, by which the router tells it from the others."""
    settings, flows, numbers = [], [], itertools.count(10)
    for protocol in registry(lab):
        assert protocol in RECIPES, f"{protocol} needs a recipe"
        recipe = RECIPES[protocol]
        for shape in SHAPES.values():
            for host, to, back in far_ends(recipe.carrier, numbers):
                settings.append(dict(recipe.settings, **shape, protocol=protocol, host=host,
                                     rate=RATE, timeout=int(TIMEOUT * 1000), history=1000))
                flows.append(Flow(f"j{len(settings)}", f"{to} {recipe.request}",
                                  f"{back} {recipe.reply}", recipe.carrier == "osi"))
    hosts = {is_osi: [job["host"] for job, flow in zip(settings, flows) if flow.is_osi == is_osi]
             for is_osi in (False, True)}
    path = Routed(lab, flows, hosts[False])
    far = path.far.agent("\n".join(
        [f"{service} listen {address}" for service in ("echo", "stamp", "twamp")
         for address in ("0.0.0.0", "[::]")] +
        [KEY, f"twamp ports {TEST_PORTS}", "twamp allow 0.0.0.0/0", "twamp allow ::/0"] +
        [f"osi address {nsap} interface eth0" for nsap in hosts[True]]))
    dnsmasq(path.far, "--host-record=www.test,192.0.2.10")
    nginx(path.far, "server { listen 80; listen [::]:80; return 200; }")
    for job in settings:
        if job["protocol"] == "http":
            job["host"] = ("http://[{}]/" if ":" in job["host"] else "http://{}/").format(
                job["host"])
    near = lab.agent("".join(f"traf target {network}\n" for network in FAR_NETWORKS) +
                     f"osi address {osi.nsap(1)} interface eth0\n{KEY}" + declare(settings))
    return path, far, Jobs(near), settings


def check_periods(periods, episodes, settings):
    """No period hides an outage, and none blames a path that nothing touched."""
    carrier = RECIPES[settings["protocol"]].carrier
    # TCP backs off, so a stream stays slow for a while after its path has come back.
    lingers = settings["protocol"] == "tcp" and "interval" not in settings
    recovery = NEW_SESSION if settings["protocol"] == "twamp" and "interval" not in settings else 1
    if settings["protocol"] in WITHOUT_AGENT:
        episodes = [each for each in episodes if each.fault != "restart"]
    for period in periods:
        start, end = seconds(period["startTime"]), seconds(period["endTime"])
        assert (period["loss"] == 1000000) >= (period["health"] == "down"), period
        assert (period["health"] == "up") == (period["loss"] == 0), period
        if any(carrier in each.cuts and each.breaking[1] < start and end + 0.1 < each.mending[0]
               for each in episodes) and not lingers:
            assert period["health"] == "down", period
        if all(end + TIMEOUT < each.breaking[0] or
               (each.mending[1] + recovery < start and not lingers)
               for each in episodes):
            assert period["health"] == "up", period


def check_totals(row, periods, said, log):
    assert {name: row[total] for name, total in TOTALS.items()} == {
        name: said[name] for name in TOTALS}
    assert abs(row["totalRttSum"] - said["rttSum"]) <= len(periods) + 1
    assert said["dropped"] == 0
    healths = [period["health"] for period in periods]
    assert (row["totalPeriods"], row["totalPeriodsDown"]) == (len(healths), healths.count("down"))
    outages = sum(health == "down" for health, _ in itertools.groupby(healths))
    assert row["outages"] == outages
    assert re.findall(rf"(pathDown|pathUp): job {row['id']} ", log) == [
        "pathDown", "pathUp"] * outages


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        first, _, last = (metafunc.config.getoption("seeds") or "").partition("-")
        metafunc.parametrize("seed", range(int(first), int(last or first) + 1) if first else SEEDS)


def test_the_usual_seeds_have_every_fault():
    assert {each.fault for seed in SEEDS for each in scenario.plan(seed)} == set(scenario.FAULTS)


def test_figures_agree_with_the_router(lab, seed):
    path, far, jobs, settings = set_up(lab)
    jobs.wait_all(lambda row: row["totalReceived"])
    episodes = scenario.play(seed, path, far)
    print(*episodes, sep="\n")
    mended = max(each.mending[1] for each in episodes)

    def has_recovered(row):
        latest = jobs.latest(row["id"])
        return latest and latest["health"] == "up" and seconds(latest["endTime"]) > mended + 2

    jobs.wait_all(has_recovered)
    jobs.manager.set_match("traf.jobs", {}, command="abort")
    rows = jobs.all()
    counters = path.counters()
    for row, own in zip(rows, settings, strict=True):
        periods = jobs.history(row["id"])
        said = collections.Counter()
        for period in periods:
            said.update({name: value for name, value in period.items() if isinstance(value, int)})
        counted = counters[row["name"]]
        outcome = Outcome(own, row, said, *(
            collections.Counter({point: count[at] for point, count in counted.items()})
            for at in range(2)), {each.fault: each for each in episodes})
        print(own, dict(+said), dict(outcome.packets), sep="\n    ")
        judged = periods[:row["totalPeriods"]]
        RECIPES[own["protocol"]].check(outcome)
        check_periods(judged, episodes, own)
        check_totals(row, judged, said, jobs.agent.log)
