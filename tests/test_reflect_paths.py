"""The reflectors behind a router, against nftables counters and the kernel's own."""

import os
import re
import socket
import struct

import pytest

from lab.core import wait_for
from lab.reflect import counters, udp

SERVICES = "echo listen 0.0.0.0\necho listen [::]\nstamp listen 0.0.0.0\nstamp listen [::]"


class Path:
    """The lab's own host, a router and a far host, in one address family."""

    def __init__(self, lab, version):
        self.lab, self.version = lab, version
        self.router, self.far = lab.host(), lab.host()
        self.near_net, self.far_net, bits = {4: ("192.0.2.", "198.51.100.", 24),
                                             6: ("2001:db8:1::", "2001:db8:2::", 64)}[version]
        self.near_address, self.address = self.near_net + "2", self.far_net + "2"
        for host in (lab, self.router, self.far):
            host.run("sysctl", "-w", "net.ipv6.conf.default.accept_dad=0")
        self.router.run("sysctl", "-w", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
        for host, port, net in ((lab, "near", self.near_net), (self.far, "far", self.far_net)):
            host.link("eth0", self.router, port, f"{net}2/{bits}", f"{net}1/{bits}")
            host.ip(f"route add default via {net}1")

    def start(self):
        self.agent = self.far.agent(SERVICES)
        return self.agent

    def counters(self, port):
        return counters(self.agent, 1 + (self.version == 6) + 2 * (port == 862))


@pytest.fixture(params=[4, 6], ids=["ipv4", "ipv6"])
def path(lab, request):
    return Path(lab, request.param)


def add_rules(host, hook, *rules):
    host.run("nft", "-f", "-", input="table inet t { chain %s { type filter hook %s priority -500\n"
             "%s\n}\n}\n" % (hook, hook, "\n".join(rules)))


def counted(host):
    """The packets of each counter in the host's rules."""
    return [int(n) for n in re.findall(r"packets (\d+)", host.run("nft", "list", "ruleset").stdout)]


def kernel_count(host, name):
    """A UDP counter of the host's, over both families."""
    lines = host.run("nstat", "-asz", f"Udp{name}", f"Udp6{name}").stdout.splitlines()[1:]
    return sum(int(line.split()[1]) for line in lines)


def stamp_request(size):
    return os.urandom(4) + bytes(size - 4)


def exchange(client, size=200):
    client.send(stamp_request(size))
    return len(client.recv(70000))


def send_corrupt(client):
    """Linux checks a datagram of this length only once it is at the socket."""
    host, port = client.getpeername()[:2]
    with socket.socket(client.family, socket.SOCK_RAW, socket.IPPROTO_UDP) as raw:
        raw.sendto(struct.pack("!4H", 5000, port, 308, 0x1234) + bytes(300), (host, 0))


@pytest.mark.parametrize("port", [7, 862])
def test_dropped_counts_a_full_socket_and_no_bad_checksum(lab, path, port):
    agent = path.start()
    with udp(path.address, port) as client:
        for _ in range(50):
            send_corrupt(client)
            assert exchange(client) == 200
        assert kernel_count(path.far, "InCsumErrors") == 50
        # Only a bad checksum by itself is sure to be sampled at once.
        send_corrupt(client)
        wait_for(lambda: kernel_count(path.far, "InCsumErrors") == 51)
        assert exchange(client) == 200
        assert path.counters(port)["dropped"] == 0

        with agent.frozen():
            for _ in range(10000):
                client.send(bytes(1400))
        wait_for(lambda: path.counters(port)["received"] +
                 kernel_count(path.far, "RcvbufErrors") == 10051)
    assert path.counters(port)["dropped"] == kernel_count(path.far, "RcvbufErrors") > 0
