"""Faults for the hosts of routed.py, and a schedule of them that follows from a seed.

A fault is a generator: it breaks something, yields what that cuts off, and mends it.
"""

import dataclasses
import random
import signal
import time

from .routed import FAR_NETWORKS

NOTHING, IP, EVERYTHING = (), ("ip",), ("ip", "osi")
FAULTS_IN_A_SCENARIO = 6


def harm(name):
    def fault(path, far_agent, chance):
        path.harm[name] = chance.choice([10, 30, 50, 90, 100])
        path.load()
        # Fragments take no detour.
        yield EVERYTHING if path.harm[name] == 100 and name in ("forward", "backward") else NOTHING
        del path.harm[name]
        path.load()
    return fault


def outage(path, far_agent, chance):
    path.harm["both"] = 100
    path.load()
    yield EVERYTHING
    del path.harm["both"]
    path.load()


def unreachable(path, far_agent, chance):
    """The router answers with ICMP errors."""
    rules = [f"{'-6' if ':' in network else '-4'} rule {{}} iif {way} to {network} "
             for network in FAR_NETWORKS for way in ("west", "again")]
    kind = chance.choice(["unreachable", "prohibit", "blackhole"])
    for rule in rules:
        path.router.run("ip", *(rule.format("add") + kind).split())
    yield IP
    for rule in rules:
        path.router.run("ip", *(rule.format("del") + kind).split())


def nat(path, far_agent, chance):
    """A NAT comes, and later forgets its mappings."""
    path.nat += 1
    path.load()
    yield NOTHING
    path.nat += 1
    path.load()


def restart(path, far_agent, chance):
    far_agent.stop(chance.choice([signal.SIGTERM, signal.SIGKILL]))
    yield EVERYTHING
    far_agent.start()


def route(path, far_agent, chance):
    path.route(False)
    yield IP
    path.route(True)


def mtu(path, far_agent, chance):
    narrow = [f"{network} dev east metric 1 mtu lock 1280"
              for network in ("198.51.100.0/25", "2001:db8:2::/65")]
    path.router.ip(*(f"route add {each}" for each in narrow))
    yield NOTHING
    path.router.ip(*(f"route del {each}" for each in narrow))


def address(path, far_agent, chance):
    path.renumber(1)
    yield NOTHING


def interface(path, far_agent, chance):
    path.unplug()
    yield EVERYTHING
    path.plug()


FAULTS = {name: harm(name) for name in
          ("forward", "backward", "corrupt", "copied", "again", "slow", "late")} | {
    fault.__name__: fault for fault in
    (outage, unreachable, nat, restart, route, mtu, address, interface)}


@dataclasses.dataclass
class Episode:
    """One fault. `breaking` and `mending` are the wall-clock times around each of its steps."""

    fault: str
    start: float
    end: float
    cuts: tuple = NOTHING
    breaking: tuple = ()
    mending: tuple = ()


def plan(seed):
    """Faults may overlap. One scenario in eight has one that outlasts an endless job's period."""
    chance = random.Random(seed)
    episodes = []
    for fault in chance.sample(sorted(FAULTS), chance.randint(2, FAULTS_IN_A_SCENARIO)):
        start = chance.uniform(0, 7)
        episodes.append(Episode(fault, start, start + chance.uniform(0.3, 3)))
    if seed % 8 == 0:
        episodes[0].end = episodes[0].start + 11
    return episodes


def play(seed, path, far_agent):
    episodes = plan(seed)
    chance = random.Random(seed)
    faults = {each.fault: FAULTS[each.fault](path, far_agent, chance) for each in episodes}
    origin = time.monotonic()
    for at, episode in sorted(((at, each) for each in episodes for at in (each.start, each.end)),
                              key=lambda step: step[0]):
        time.sleep(max(origin + at - time.monotonic(), 0))
        before = time.time()
        cuts = next(faults[episode.fault], None)
        if cuts is None:
            episode.mending = before, time.time()
        else:
            episode.cuts, episode.breaking = cuts, (before, time.time())
    return episodes
