"""The echo, sink and raw echo services, against the kernel's own sockets."""

import os
import resource
import socket
import struct
import threading

import pytest

from lab.core import program, wait_for
from lab.reflect import counters, forge, udp

UDP_SEGMENT = 103
SERVICES = "echo listen 0.0.0.0\necho listen [::]\nsink listen 0.0.0.0\nsink listen [::]"


def round_trip(connection, data):
    """Sends all of it while reading, and returns what came back."""
    sender = threading.Thread(target=connection.sendall, args=(data,))
    sender.start()
    with connection.makefile("rb") as stream:
        echoed = stream.read(len(data))
    sender.join()
    return echoed


def test_echo_returns_datagrams_and_streams(lab):
    agent = lab.agent(SERVICES)
    for row, host in ((1, "127.0.0.1"), (2, "::1")):
        with udp(host, 7) as client:
            for size in (0, 1, 64, 1472, 65507):
                payload = os.urandom(size)
                client.send(payload)
                assert client.recv(70000) == payload
        data = os.urandom(8 << 20)
        with socket.create_connection((host, 7), 20) as connection:
            assert round_trip(connection, data) == data
            connection.sendall(b"last")
            connection.shutdown(socket.SHUT_WR)
            assert connection.makefile("rb").read() == b"last"
        wait_for(lambda: counters(agent, row)["connectionsOpen"] == 0)
        total = 67044 + len(data) + 4
        assert counters(agent, row).items() >= {
            "service": "echo", "received": 5, "replied": 5, "ignored": 0, "dropped": 0,
            "connections": 1, "octetsReceived": total, "octetsSent": total}.items()


def test_sink_counts_and_answers_nothing(lab):
    agent = lab.agent(SERVICES)
    for row, host in ((3, "127.0.0.1"), (4, "::1")):
        with udp(host, 9) as client, socket.create_connection((host, 9), 20) as connection:
            client.send(b"")
            client.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 100)
            client.send(bytes(1050))
            connection.sendall(bytes(3_000_000))
            connection.shutdown(socket.SHUT_WR)
            assert connection.recv(1) == b""
        wait_for(lambda: counters(agent, row)["received"] == 12)
        assert counters(agent, row).items() >= {
            "octetsReceived": 3_001_050, "octetsSent": 0}.items()


@pytest.mark.parametrize("return_mtu", [1500, 1280])
def test_a_joined_batch_returns_as_its_datagrams(lab, return_mtu):
    """Over a narrow way back, each needs fragments, which UDP_SEGMENT cannot make."""
    far = lab.host()
    lab.link("near", far, "far", "2001:db8::1/64", "2001:db8::2/64")
    far.ip(f"route add 2001:db8::1 dev far mtu {return_mtu}")
    far.agent("echo listen [::]")
    parts = [os.urandom(1400) for _ in range(20)] + [b"short"]
    with udp("2001:db8::2", 7) as client:
        client.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1400)
        client.send(b"".join(parts))
        assert [client.recv(2000) for _ in parts] == parts


def test_echo_answers_from_the_address_asked_with_the_same_dscp(lab):
    lab.ip("addr add 2001:db8::7/128 dev lo nodad")
    lab.agent(SERVICES)
    for own, asked, level, option, report in (
            ("127.0.0.1", "127.0.0.77", socket.IPPROTO_IP, socket.IP_TOS, socket.IP_RECVTOS),
            ("::1", "2001:db8::7", socket.IPPROTO_IPV6, socket.IPV6_TCLASS,
             socket.IPV6_RECVTCLASS)):
        with udp(asked, 7, source=(own, 0)) as client:
            client.setsockopt(level, option, 46 << 2 | 1)
            client.setsockopt(level, report, 1)
            client.send(b"marked")
            payload, control, _, _ = client.recvmsg(100, 100)
            assert (payload, control[0][2][0]) == (b"marked", 46 << 2)


def test_a_client_may_repeat_itself_but_service_ports_and_broadcasts_get_no_echo(lab):
    agent = lab.agent("echo listen 0.0.0.0")
    with udp("127.0.0.1", 7) as client:
        for _ in range(4200):
            client.send(b"again")
            assert client.recv(100) == b"again"
    assert counters(agent).items() >= {"received": 4200, "ignored": 0, "loops": 0}.items()
    for port in (0, 7, 19, 53):
        forge(port, 7, b"from a service")
    with udp("127.255.255.255", 7) as client:
        client.send(b"to all")
    wait_for(lambda: counters(agent)["ignored"] == 5)
    assert counters(agent)["replied"] == 4200


def wait_until_quiet(agent):
    totals = [None]

    def quiet():
        totals.append(counters(agent)["received"])
        return totals[-1] == totals[-2]
    wait_for(quiet, "the loop to die", interval=0.2)
    return totals[-1]


@pytest.mark.parametrize("other_port", [7001, 7002], ids=["itself", "another agent"])
def test_a_loop_of_two_echo_services_dies(lab, other_port):
    agents = [lab.agent(f"echo listen 127.0.0.1:{port}") for port in sorted({7001, other_port})]
    for number in range(5):
        forge(other_port, 7001, b"circling %d" % number)
    wait_for(lambda: any("broke a loop" in agent.log for agent in agents))
    assert wait_until_quiet(agents[0]) < 20000
    with udp("127.0.0.1", 7001) as client:
        client.send(b"circling 0")
        assert client.recv(100) == b"circling 0"


def echo_until_quiet(service):
    """Plays another program's echo service, and returns how many datagrams it answered."""
    for count in range(50000):
        try:
            service.sendto(*service.recvfrom(100))
        except TimeoutError:
            return count
        service.settimeout(20 if count + 1 < 4096 else 1)
    pytest.fail("the loop goes on")


def test_a_loop_with_another_programs_echo_dies(lab):
    agent = lab.agent("echo listen 127.0.0.1:7001")
    with udp("127.0.0.1") as service:
        service.sendto(b"circling", ("127.0.0.1", 7001))
        assert echo_until_quiet(service) >= 4096
    assert counters(agent)["loops"] == 1


def test_connections_are_bounded_and_one_that_never_reads_blocks_nobody(lab):
    agent = lab.agent("echo listen 127.0.0.1")
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (200, 200))
    held = [socket.create_connection(("127.0.0.1", 7), 20) for _ in range(60)]
    assert [connection.recv(1) for connection in held[50:]] == [b""] * 10
    assert counters(agent).items() >= {"connectionsOpen": 50, "connectionsShed": 10}.items()
    held[0].settimeout(0.3)
    with pytest.raises(TimeoutError):
        held[0].sendall(bytes(100 << 20))
    assert round_trip(held[1], b"still served") == b"still served"
    for connection in held:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        connection.close()
    wait_for(lambda: counters(agent)["connectionsOpen"] == 0)


@pytest.fixture
def mirror(lab):
    agent = lab.agent("echo reflect mirror0")
    lab.ip("addr add 192.0.2.1/24 dev mirror0", "addr add 2001:db8::1/64 dev mirror0 nodad")
    return agent


def test_raw_echo_lets_tcp_connect_to_itself(lab, mirror):
    for host in ("192.0.2.7", "2001:db8::7"):
        data = os.urandom(300_000)
        with socket.create_connection((host, 7), 20) as connection:
            assert round_trip(connection, data) == data
            assert len(lab.run("ss", "-Htan", "dst", f"[{host}]").stdout.splitlines()) == 1
        with udp(host, 8) as other_port, udp(host, 7) as client:
            other_port.send(b"not for echo")
            for payload in (b"small", data[:5000]):
                client.send(payload)
                assert client.recv(9000) == payload
            other_port.setblocking(False)
            with pytest.raises(BlockingIOError):
                other_port.recv(100)


def test_the_raw_echo_outlives_a_loop_and_its_device(lab, mirror):
    with udp("192.0.2.1") as service:
        service.sendto(b"circling", ("192.0.2.7", 7))
        assert echo_until_quiet(service) >= 4096
    lab.ip("link delete mirror0")
    mirror.wait_log("mirror0: the device was deleted")
    assert counters(mirror).items() >= {"service": "raw", "loops": 1}.items()


def test_a_second_agent_cannot_share_a_port(lab):
    lab.agent("stamp listen 0.0.0.0")
    second = lab.agent("stamp listen 0.0.0.0", start=False)
    result = lab.run(program("hempd"), "-c", second.config_path, status=None)
    assert result.returncode and "stop the program that has the port" in result.stderr


def test_bad_configuration_names_the_cause(lab):
    for config, complaints in (
            ("echo listen ::1\nsink listen [::1]:7\nstamp listen 224.0.0.9\nstamp mode lazy\n"
             "echo reflect a-name-that-is-too-long",
             [":2: sink listen: an earlier line has a service", "is a multicast group",
              "neither stateful nor stateless", "cannot name a device"]),
            ("echo reflect lo", ["cannot open the TUN device lo"]),
            ("sink listen 192.0.2.9", ["no interface of this host has that address"])):
        agent = lab.agent(config, start=False)
        result = lab.run(program("hempd"), "-c", agent.config_path, status=None)
        assert result.returncode and all(text in result.stderr for text in complaints)
