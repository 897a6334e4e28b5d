"""The reflectors behind a router, against nftables counters and the kernel's own."""

import contextlib
import os
import re
import socket
import struct

import pytest

from lab.core import program, wait_for
from lab.reflect import counters, udp

SERVICES = "echo listen 0.0.0.0\necho listen [::]\nstamp listen 0.0.0.0\nstamp listen [::]"
IP_MTU_DISCOVER, NEVER_DF, ALWAYS_DF = 10, 0, 2
EF = 46 << 2
ONLY_IPV4 = pytest.mark.parametrize("path", [4], indirect=True)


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

    def start(self, net_admin=True):
        self.agent = agent = self.far.agent(SERVICES, start=net_admin)
        if not net_admin:
            agent.process = self.far.spawn("setpriv", "--bounding-set=-all,+net_bind_service",
                                           program("hempd"), "-c", agent.config_path)
            agent.wait_log("^hempd: ready$", timeout=60)
        return agent

    def narrow_way_back(self, mtu):
        self.router.ip(f"route replace {self.near_address} dev near mtu lock {mtu}")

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


def client_with_df(host, port, mode):
    client = udp(host, port)
    client.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, mode)
    return client


def count_df(host, hook, match):
    add_rules(host, hook, f"{match} ip frag-off & 0x4000 != 0 counter",
              f"{match} ip frag-off & 0x4000 == 0 counter")


@ONLY_IPV4
@pytest.mark.parametrize("port", [7, 862])
def test_a_reply_has_df_only_if_its_request_had_it(path, port):
    count_df(path.router, "forward", f"udp sport {port}")
    path.start(net_admin=False)
    with udp(path.address, port) as client:
        for mode, right in ((ALWAYS_DF, [5, 0]), (NEVER_DF, [5, 5]), (ALWAYS_DF, [10, 5])):
            client.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, mode)
            assert [exchange(client) for _ in range(5)] == [200] * 5
            assert counted(path.router) == right


@ONLY_IPV4
@pytest.mark.parametrize("port", [7, 862])
def test_a_reply_without_df_passes_a_narrow_way_back(path, port):
    path.narrow_way_back(1400)
    add_rules(path.router, "output", "icmp type destination-unreachable drop")
    path.start()
    with client_with_df(path.address, port, NEVER_DF) as client:
        assert [exchange(client, size) for size in (1450, 5000)] == [1450, 5000]


@pytest.mark.parametrize("port", [7, 862])
def test_a_stale_path_mtu_refuses_no_reply(path, port):
    path.narrow_way_back(1300)
    path.start()
    with client_with_df(path.address, port, ALWAYS_DF) as client:
        assert exchange(client) == 200
        with path.far.inside(), udp(path.near_address, 9) as another_program:
            another_program.send(bytes(1400))
        wait_for(lambda: "mtu 1300" in path.far.ip(f"route get {path.near_address}"))
        path.narrow_way_back(1500)
        add_rules(path.router, "prerouting", "ip frag-off & 0x3fff != 0 drop")
        for mode in (ALWAYS_DF, NEVER_DF):
            client.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, mode)
            assert exchange(client, 1401) == 1401


@pytest.mark.parametrize("service", ["echo", "sink"])
def test_tcp_returns_the_dscp_and_leaves_ecn_alone(lab, path, service):
    ip, level, option = {4: ("ip", socket.IPPROTO_IP, socket.IP_TOS),
                         6: ("ip6", socket.IPPROTO_IPV6, socket.IPV6_TCLASS)}[path.version]
    # The SYN's ECN bits are set on the way; they must not come back.
    add_rules(path.router, "forward", f"tcp dport 7 tcp flags == syn {ip} ecn set ect1",
              f"tcp sport 7 {ip} ecn != not-ect counter",
              *[f"tcp sport 7 tcp flags & fin == fin {ip} dscp {dscp} counter"
                for dscp in ("ef", "cs0")],
              f"tcp sport 7 tcp flags & psh == psh {ip} dscp != ef counter")
    path.far.agent(f"{service} listen 0.0.0.0:7\n{service} listen [::]:7")

    def talk(traffic_class, data):
        with socket.socket(socket.AF_INET if ip == "ip" else socket.AF_INET6) as client:
            client.settimeout(20)
            client.setsockopt(level, option, traffic_class)
            client.connect((path.address, 7))
            client.sendall(data)
            client.shutdown(socket.SHUT_WR)
            assert client.makefile("rb").read() == (data if service == "echo" else b"")
        return [bool(count) for count in counted(path.router)]
    assert talk(EF, b"marked") == [False, True, False, False]
    assert talk(0, b"") == [False, True, True, False]


@ONLY_IPV4
@pytest.mark.parametrize("mode", [ALWAYS_DF, NEVER_DF], ids=["df", "no df"])
def test_tcp_has_df_only_if_the_syn_had_it(path, mode):
    count_df(path.router, "forward", "tcp sport 7 tcp flags & psh == psh")
    path.start()
    with socket.socket() as client:
        client.settimeout(20)
        client.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, mode)
        client.connect((path.address, 7))
        client.sendall(b"x")
        assert client.recv(1) == b"x"
    assert [bool(count) for count in counted(path.router)] == [mode == ALWAYS_DF, mode == NEVER_DF]


def test_the_raw_echo_returns_df_dscp_and_ecn(lab):
    lab.agent("echo reflect mirror0")
    lab.ip("addr add 192.0.2.1/24 dev mirror0")
    count_df(lab, "input", "udp sport 7 ip dscp ef ip ecn ect1")
    for mode, right in ((ALWAYS_DF, [1, 0]), (NEVER_DF, [1, 1])):
        with client_with_df("192.0.2.7", 7, mode) as client:
            client.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, EF | 1)
            assert exchange(client) == 200
        assert counted(lab) == right


@pytest.mark.parametrize("net_admin", [True, False], ids=["root", "without CAP_NET_ADMIN"])
@pytest.mark.parametrize("port, dead_count", [(7, 1), (862, 20)])
def test_dead_neighbours_stop_no_reply_to_others(lab, path, net_admin, port, dead_count):
    """The dead clients' way back leads to gateways that do not answer. Each gateway may hold more
    than the whole send buffer, and is waited for during the whole test."""
    neighbours = f"net.ipv{path.version}.neigh.eth0"
    path.far.run("sysctl", "-w", f"{neighbours}.unres_qlen_bytes={64 << 20}",
                 f"{neighbours}.mcast_solicit=100")
    sources = [f"{path.near_net}{100 + number}" for number in range(dead_count)]
    lab.ip(*[f"addr add {source} dev eth0" for source in sources])
    path.far.ip(*[f"route add {source} via {path.far_net}{100 + number}"
                  for number, source in enumerate(sources)])
    path.start(net_admin)
    with contextlib.ExitStack() as stack:
        live = stack.enter_context(udp(path.address, port, (path.near_address, 0)))
        dead = [stack.enter_context(udp(path.address, port, (source, 0))) for source in sources]
        for _ in range(250):
            for number in range(40):
                dead[number % dead_count].send(stamp_request(1400))
            assert exchange(live, 1400) == 1400
    assert "INCOMPLETE" in path.far.ip("neigh show")
    assert path.counters(port)["received"] == 250 * 41
