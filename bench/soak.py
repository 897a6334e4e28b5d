"""A long mixed load on two agents, for bench/soak. It fails on a race, a crash or growth."""

import contextlib
import itertools
import pathlib
import signal
import socket
import sys
import tempfile
import time
from typing import Any

from lab import SANITIZED, Agent, Lab, program, snmp, web
from lab.hemp import Key, Manager, Monitor
from lab.services import dnsmasq, nginx

NEAR, FAR = "49.0001.0000.0000.0001.00", "49.0001.0000.0000.0002.00"
KINDS: list[dict[str, Any]] = [
    {"protocol": "udp"}, {"protocol": "tcp"}, {"protocol": "stamp"}, {"protocol": "connect"},
    {"mode": "sink"}, {"protocol": "tcp", "mode": "sink"}, {"protocol": "tcp", "port": 1},
    {"protocol": "clnp", "host": FAR}, {"host": "localhost"}, {"persistent": "true"},
    {"protocol": "trace"}, {"protocol": "trace", "method": "tcp", "flows": 2}, {"flows": 4},
    {"protocol": "dns", "query": "www.test"}, {"protocol": "http", "host": "http://192.0.2.2/"},
    {"protocol": "dns", "query": "test", "transport": "tcp"},
    {"protocol": "twamp"}, {"protocol": "twamp", "key": "soak"},
    {"protocol": "stamp", "key": "soak", "tlvs": "both"},
]
KEY = "traf key soak a-passphrase"
MEMORY_GROWTH_MAX_MB = 1.0
DESCRIPTOR_GROWTH_MAX = 4


def near_config(master: Any, key: Any, monitor: Any, comment: int) -> str:
    standing = [f"traf job {kind}{number} 192.0.2.2 protocol {kind} count 5 rate 20 interval 1s "
                f"history 5 delayThreshold 1ms comment {comment}"
                for kind in ("udp", "tcp", "stamp", "connect") for number in range(5)]
    return "\n".join([
        master.subagent, key.directive(), monitor.directive, "hemp listen 127.0.0.1",
        "traf listen 127.0.0.1", "traf target 192.0.2.0/24", "traf target 127.0.0.0/8",
        "echo listen 127.0.0.1", f"osi address {NEAR} interface near",
        f"osi route 49.0002 via {FAR} interface near metric {comment}",
        "thinwire ip --tun tw0 --baud 115200 " + str(master.host.lab.directory / "near.tty"),
        # The log and SQLite's cache take memory until they are full, so they must fill early.
        "event keep 100", "traf history 1d 1M", web.LISTEN, KEY,
        *(f"traf job filler{number} 127.0.0.1 count 1 interval 100ms" for number in range(30)),
        "traf job steady 192.0.2.2 rate 500 duration 0", *standing])


class Load:
    """One round touches every door of the agent, and leaves nothing behind."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        far = lab.host()
        lab.link("near", far, "far", "192.0.2.1/24", "192.0.2.2/24")
        lab.spawn("socat", *(f"pty,raw,echo=0,link={lab.directory}/{end}.tty"
                             for end in ("near", "far")))
        dnsmasq(far, "--host-record=www.test,192.0.2.2")
        nginx(far, "server { listen 80; return 200; }")
        self.master, self.key, self.monitor = snmp.Master(lab), Key("soak"), Monitor()
        self.far = far.agent(
            "echo listen 192.0.2.2\nsink listen 192.0.2.2\nstamp listen 192.0.2.2\n"
            f"osi address {FAR} interface far\nsnmp listen 192.0.2.2\n"
            f"snmp config rocommunity private\n{KEY}\n"
            "twamp listen 192.0.2.2\ntwamp allow 192.0.2.1\n"
            f"thinwire ip --tun tw0 --baud 115200 {lab.directory}/far.tty")
        self.near = lab.agent(near_config(self.master, self.key, self.monitor, 0), state=True)
        self.snmp = snmp.Manager(lab).wait()
        self.managers = [Manager("127.0.0.1", key=self.key, udp=udp) for udp in (False, True)]

    def jobs(self, number: int) -> None:
        manager = self.managers[number % len(self.managers)]
        ids = [manager.create("traf.jobs", **{"host": "192.0.2.2", **kind}, rate=100, count=25,
                              command="start")["id"] for kind in KINDS]
        self.snmp.walk(f"{snmp.JOB}.30")
        self.snmp.set(f"{snmp.JOB}.4.{ids[0]}", "i", 2)
        self.near.ctl("job", "list")
        time.sleep(0.3)
        for job in ids:
            manager.delete("traf.jobs", id=job)

    def others(self) -> None:
        self.lab.run(program("clnping"), "-S", self.near.socket, "-n", "-c", 1, FAR, status=None)
        snmp.Manager(self.lab, "192.0.2.2").walk(snmp.CLNS)
        for port, octets in ((51, b"\x02\x01\0\0\0\0\0\x07\x06"), (151, b"\xa0\x03\x01")):
            with socket.create_connection(("127.0.0.1", port)) as connection:
                connection.sendall(octets)
        for path in "/metrics", "/api/jobs", "/api/history?name=steady", "/api/events":
            assert web.get(path, Accept_Encoding="gzip").status == 200
        self.near.ctl("report")
        self.monitor.drain()
        self.monitor.events.clear()

    def round(self, number: int) -> None:
        self.jobs(number)
        self.others()
        if number % 10 == 0:
            assert self.near.reload(near_config(self.master, self.key, self.monitor, number))
        if number % 25 == 0:
            self.master.stop(signal.SIGKILL)
            self.master.start()
            self.snmp.wait()

    def run(self, seconds: float) -> dict[str, list[tuple[float, int]]]:
        """Each agent's memory and descriptors after every round."""
        agents: dict[str, Agent] = {"near": self.near, "far": self.far}
        samples: dict[str, list[tuple[float, int]]] = {name: [] for name in agents}
        end = time.monotonic() + seconds
        for number in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(1)):
            self.round(number)
            for name, agent in agents.items():
                samples[name].append((agent.memory_mb(), agent.descriptors()))
        return samples


def is_flat(name: str, samples: list[tuple[float, int]]) -> bool:
    """Compares the second quarter, which follows the warm-up, with the last."""
    quarter = len(samples) // 4
    early, late = samples[quarter:2 * quarter], samples[-quarter:]
    memory = [max(sample[0] for sample in part) for part in (early, late)]
    descriptors = [min(sample[1] for sample in part) for part in (early, late)]
    print(f"{name}: {len(samples)} rounds; memory {memory[0]:.1f} MB, then {memory[1]:.1f} MB; "
          f"descriptors {descriptors[0]}, then {descriptors[1]}")
    # A sanitizer's own memory keeps growing.
    return ((SANITIZED or memory[1] - memory[0] <= MEMORY_GROWTH_MAX_MB)
            and descriptors[1] - descriptors[0] <= DESCRIPTOR_GROWTH_MAX)


def main() -> int:
    with contextlib.ExitStack() as stack:
        directory = stack.enter_context(tempfile.TemporaryDirectory(prefix="hempd-"))
        samples = Load(stack.enter_context(Lab(pathlib.Path(directory)))).run(float(sys.argv[1]))
    flat = all([is_flat(name, series) for name, series in samples.items()])
    print("flat, with no sanitizer report" if flat else "GROWING")
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main())
