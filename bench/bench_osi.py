"""CLNP forwarding beside the kernel's IPv4, large routing tables, and an echo flood.

One generator sends 60-octet frames through a router between two veth pairs, and the far end counts
what arrives. The kernel forwards on the generator's core. hempd has a second core, except in the
figure that says otherwise. Each rate is the median of five runs, which take turns. With 100,000
routes, each frame is for another prefix, in random order.

The flood comes from a generator on each of two cores, so that the agent cannot keep up. Meanwhile a
manager on loopback times 200 requests of each protocol.
"""

import os
import pathlib
import random
import socket
import statistics
import struct
import time

from lab import BUILD, Agent, Host, Lab, osi, snmp
from report import Report

SECONDS = 0.6
ROUNDS = 5
SINK_MAC = "02:00:00:00:00:02"
OWN, SOURCE = osi.nsap(1), osi.nsap(3)
CONFIG = f"""
osi forwarding on
osi address {OWN} interface west
osi route 49.0002 via {osi.nsap(2)} interface east mac {SINK_MAC}
hemp listen 127.0.0.1
hemp password read pw
""" + snmp.EMBEDDED
# The host name, and clnpInReceives.
REQUESTS = {
    "HEMP": (151, "a01f a207020101 04027077 a30b020101 020100 020107 0500 a407a1028100410101"),
    "SNMP": (161, "3026 020101 04067075626c6963 a019 020101 020100 020100 300e 300c"
                  "06082b06010301010300 0500"),
}


def prefixes(count: int) -> list[str]:
    """Of four lengths, and in no order."""
    generator = random.Random(count)
    return [f"47{number:08x}" + "01" * (number % 4)
            for number in generator.sample(range(1 << 32), count)]


def route_lines(all_prefixes: list[str], interface: str) -> str:
    next_hop = osi.nsap(2)
    return "".join(f"osi route {prefix} via {next_hop} interface {interface}\n"
                   for prefix in all_prefixes)


def ipv4_frame(to: bytes, sender: bytes) -> bytes:
    header = struct.pack("!BBHIBBH4s4s", 0x45, 0, 46, 0, 64, 253, 0, socket.inet_aton("192.0.2.2"),
                         socket.inet_aton("198.51.100.2"))
    checksum = -sum(struct.unpack("!10H", header)) % 0xFFFF
    return to + sender + b"\x08\0" + header[:10] + struct.pack("!H", checksum) + header[12:] + \
        bytes(26)


def received(host: Host, interface: str) -> int:
    with host.inside():
        lines = pathlib.Path("/proc/thread-self/net/dev").read_text().splitlines()
    return next(int(line.split()[2]) for line in lines if line.split()[0] == f"{interface}:")


def rate(source: Host, sink: Host, frames: pathlib.Path) -> float:
    before = received(sink, "eth0")
    source.run("taskset", "-c", "0", BUILD / "tests/frames", "eth0", frames, str(SECONDS))
    return (received(sink, "eth0") - before) / SECONDS


def latencies(port: int, request: bytes, count: int = 200) -> list[float]:
    """In milliseconds. A request that gets no answer in a second counts as a second."""
    times = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as manager:
        manager.connect(("127.0.0.1", port))
        manager.settimeout(1)
        for _ in range(count):
            time.sleep(0.003)
            began = time.perf_counter()
            manager.send(request)
            try:
                manager.recv(2048)
            except TimeoutError:
                pass
            times.append(1000 * (time.perf_counter() - began))
    return times


def measure_flood(lab: Lab, source: Host, frames: pathlib.Path, report: Report) -> None:
    requests = {name: (port, bytes.fromhex(text)) for name, (port, text) in REQUESTS.items()}
    quiet = {name: statistics.median(latencies(*request)) for name, request in requests.items()}
    began = time.monotonic()
    asked, answered = received(lab, "west"), received(source, "eth0")
    floods = [source.spawn("taskset", "-c", core, BUILD / "tests/frames", "eth0", frames, "30")
              for core in "01"]
    for name, request in requests.items():
        times = latencies(*request)
        report.ratio(f"{name} median under an echo flood", statistics.median(times), "with none",
                     quiet[name], "ms")
        report.value(f"{name} slowest of {len(times)} under the flood", max(times), "ms",
                     at_most=100)
    for flood in floods:
        flood.stop()
    seconds = time.monotonic() - began
    report.ratio("echo responses meanwhile", (received(source, "eth0") - answered) / seconds,
                 "requests", (received(lab, "west") - asked) / seconds, "a second")


def measure_discovery(router: Agent, host: Host, report: Report) -> None:
    began = time.monotonic()
    newcomer = host.agent(f"osi address {SOURCE} interface eth0")
    osi.wait_neighbor(newcomer, OWN)
    osi.wait_neighbor(router, SOURCE)
    report.value("from a host's start until it and the router know each other",
                 1000 * (time.monotonic() - began), "ms", at_most=1000)
    newcomer.stop()


def measure(lab: Lab, report: Report) -> None:
    source, sink = lab.host(), lab.host()
    lab.link("west", source, "eth0", "192.0.2.1/24")
    lab.link("east", sink, "eth0", "198.51.100.1/24")
    lab.ip(f"neighbour add 198.51.100.2 lladdr {SINK_MAC} dev east")
    pathlib.Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
    macs = osi.mac_of(lab, "west"), osi.mac_of(source, "eth0")

    def frames(name: str, destinations: list[str], kind: int = osi.DATA) -> pathlib.Path:
        return pathlib.Path(lab.file(name, b"".join(
            osi.frame(*macs, osi.clnp(each, SOURCE, bytes(12), kind)) for each in destinations)))

    many = prefixes(100_000)
    ipv4 = lab.file("ipv4", ipv4_frame(*macs))
    one = frames("one", [osi.nsap(9, area=2)])
    spread = frames("spread", [prefix.ljust(20, "0") for prefix in many])
    agent = lab.agent(CONFIG)
    measure_discovery(agent, source, report)
    rates: dict[str, list[float]] = {"kernel": [], "shared": [], "few": [], "many": []}
    large_config = CONFIG + route_lines(many, "east")
    for _ in range(ROUNDS):
        rates["kernel"].append(rate(source, sink, ipv4))
        os.sched_setaffinity(agent.pid, {0})
        rates["shared"].append(rate(source, sink, one))
        os.sched_setaffinity(agent.pid, {1})
        rates["few"].append(rate(source, sink, one))
        assert agent.reload(large_config)
        rates["many"].append(rate(source, sink, spread))
        assert agent.reload(CONFIG)
    kernel, shared, few, with_many = (statistics.median(each) for each in rates.values())
    report.ratio("CLNP forwarding", few, "kernel IPv4", kernel, "packets a second", at_least=0.5)
    report.ratio("the same on the generator's core", shared, "kernel IPv4", kernel,
                 "packets a second")
    report.ratio("spread over 100,000 routes", with_many, "one route", few, "packets a second",
                 at_least=0.8)
    os.sched_setaffinity(agent.pid, os.sched_getaffinity(0))
    measure_flood(lab, source, frames("echo", [OWN], osi.ECHO_REQUEST), report)
