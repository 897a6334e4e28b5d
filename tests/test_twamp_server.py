"""The TWAMP server, against the Python client of lab/twamp.py."""

import contextlib
import os
import socket
import struct
import time

import pytest

from lab import program, wait_for
from lab.reflect import manager
from lab.traf import FAR, NEAR, Tap, nft
from lab.twamp import (AUTHENTICATED, ENCRYPTED, KEY, MODES, OPEN, REFLECT_OCTETS, SECRET,
                       SYMMETRICAL, Client, Probe, Refused, Reply, ntp, receive, routed, udp_socket)

LISTEN = f"twamp listen 0.0.0.0\ntwamp listen [::]\n{KEY}"


def count(agent, name):
    return manager(agent).get(f"twamp.{name}")


def wait_count(agent, name, value):
    wait_for(lambda: count(agent, name) == value, f"{name} to be {value}")


def sessions(agent):
    return manager(agent).rows("twamp.sessions")


def refusal(function, *arguments, **options):
    with pytest.raises(Refused) as caught:
        function(*arguments, **options)
    return caught.value.args[0]


def is_free(port):
    with contextlib.suppress(OSError), udp_socket("127.0.0.1", port):
        return True


@pytest.mark.parametrize("mode", MODES)
def test_every_field_of_a_reply(lab, mode):
    before = ntp()
    agent = lab.agent(LISTEN)
    for host in "127.0.0.1", "::1":
        with Client(host, MODES[mode]) as client, udp_socket(host, ttl=77) as udp:
            assert client.modes == 7 | REFLECT_OCTETS | SYMMETRICAL and client.count >= 1024
            assert before <= client.server_start <= ntp()
            session = client.started(udp=udp, type_p=46 << 24)
            session.sequence = 40
            for number, padding in enumerate((os.urandom(500), b"", os.urandom(64))):
                reply = session.ping(padding)
                assert (reply.sequence, reply.ttl) == (number, 77)
                assert Probe(*reply[4:7]) == session.latest
                assert session.latest.time <= reply.received <= reply.time <= ntp()
                assert reply.estimate & 0xff and not reply.estimate & 0x4000
                data, source, ttl, dscp = session.arrival
                assert (source, ttl, dscp) == ((host, session.port), 255, 46)
                asked, answered = map(session.packets.size, (Probe, Reply))
                assert data[answered:] == padding[:max(asked + len(padding) - answered, 0)]

            wait_for(lambda: [row["replied"] for row in sessions(agent)] == [3])
            (row,) = sessions(agent)
            place = f"[{host}]:{{}}" if ":" in host else f"{host}:{{}}"
            assert row.pop("acceptTime").endswith("Z") and row.pop("id")
            assert (row.pop("key") or None) == (None if mode == "open" else "alice")
            assert row == dict(
                state="started", client=place.format(client.socket.getsockname()[1]), mode=mode,
                sender=place.format(udp.getsockname()[1]), sourcePort=udp.getsockname()[1],
                receiver=place.format(session.port), dscp=46, sid=session.sid.hex(), received=3,
                replied=3, ignored=0, overRate=0)
    wait_count(agent, "sessionsOpen", 0)
    assert [count(agent, name) for name in ("replied", "sessionsAccepted", "connectionsAccepted",
                                            "connectionsOpen")] == [6, 2, 2, 0]


def test_several_sessions_on_each_of_many_connections(lab):
    agent = lab.agent(LISTEN)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Client(mode=mode)) for mode in [*MODES.values()] * 10]
        for _ in range(2):
            each = [client.request() for client in clients for _ in range(4)]
            assert len({one.port for one in each}) == len({one.sid for one in each}) == 120
            for client in clients:
                client.start()
            for number in range(2):
                assert {session.ping().sequence for session in each} == {number}
            for client in clients:
                client.stop(4)
        assert count(agent, "sessionsAccepted") == 240 and count(agent, "connectionsOpen") == 30


def test_a_session_answers_from_its_start_until_its_timeout(lab):
    agent = lab.agent(LISTEN)
    with Client() as client:
        brief, patient = client.request(timeout=1 << 28), client.request(timeout=50 << 32)
        patient.send()
        wait_count(agent, "ignored", 1)
        assert [row["state"] for row in sessions(agent)] == ["accepted"] * 2
        client.start()
        assert patient.ping()[::4] == (0, 1)
        client.stop(2)
        client.socket.close()
        wait_for(lambda: is_free(brief.port))
        assert [row["state"] for row in sessions(agent)] == ["stopped"]
        assert patient.ping().sequence == 1


def test_the_start_time_may_be_by_any_clock(lab):
    lab.agent(LISTEN)
    with Client() as client:
        for start in ntp(time.time() + 86400), ntp(time.time() - 86400), 0:
            assert client.started(start=start).ping().sequence == 0


def test_addresses_of_zero_are_those_of_the_control_connection(lab):
    agent = lab.agent(LISTEN)
    with Client("127.0.0.5", source="127.0.0.9") as client:
        for named in {}, dict(sender="127.0.0.9"), dict(sender="127.0.0.9", receiver="127.0.0.5"):
            session = client.started(**named)
            session.ping()
            assert session.arrival.source == ("127.0.0.5", session.port)
        assert {(row["sender"][:10], row["receiver"][:10]) for row in sessions(agent)} == {
            ("127.0.0.9:", "127.0.0.5:")}
        other = client.started(receiver="127.0.0.6")
        other.host = "127.0.0.6"
        other.ping()
        # As a server behind a NAT is asked.
        client.started(receiver="203.0.113.1").ping()


def test_a_link_local_client(lab):
    far = lab.host()
    lab.link("eth0", far, "eth0", "fe80::1/64", "fe80::2/64")
    far.agent("twamp listen [::]\ntwamp allow fe80::/10")
    with Client("fe80::2%eth0") as client, udp_socket("::") as udp:
        own = client.socket.getsockname()[0].split("%")[0]
        for named in {}, dict(sender=own, receiver="fe80::2"):
            session = client.started(udp=udp, **named)
            udp.sendto(session.packet(),
                       ("fe80::2", session.port, 0, socket.if_nametoindex("eth0")))
            assert receive(udp).source[1] == session.port


def test_it_grants_the_port_that_is_asked_for_or_another(lab):
    agent = lab.agent(LISTEN)
    with Client() as client, udp_socket("127.0.0.1", 30001), udp_socket("127.0.0.1", 5001):
        assert client.request(receiver_port=30000).port == 30000
        for port in 30000, 30001, 862, 0:
            session = client.started(receiver_port=port)
            assert session.port not in (port, session.socket.getsockname()[1])
            session.ping()
        assert agent.reload(f"{LISTEN}twamp ports 5000-5003")
        assert client.request(receiver_port=5002).port == 5002
        assert {client.request(receiver_port=30002).port for _ in range(2)} == {5000, 5003}
        assert refusal(client.request) == 5
    assert 'no UDP port is free; see "twamp ports"' in agent.log


def test_it_reflects_only_to_the_client_unless_the_other_host_is_allowed(lab):
    lab.ip("addr add 192.0.2.9 dev lo", "addr add 10.1.1.1 dev lo")
    allow = f"{LISTEN}twamp allow 127.0.0.1\n"
    agent = lab.agent(allow)
    with Client() as client, udp_socket("192.0.2.9") as other, udp_socket("10.1.1.1") as private:
        assert refusal(client.request, udp=other, sender="192.0.2.9") == 1
        assert refusal(Client, source="192.0.2.9") is None
        own = client.started(sender="10.1.1.1")
        own.send(udp=other)
        own.send(udp=private)
        assert own.ping()[::4] == (0, 2) and count(agent, "ignored") == 2

        assert agent.reload(f"{allow}twamp allow 192.0.2.0/24")
        assert client.started(udp=other, sender="192.0.2.9").ping().sequence == 0
        assert agent.reload(allow)
        assert [row["sender"][:10] for row in sessions(agent)] == ["127.0.0.1:"]
        assert agent.reload(f"{LISTEN}twamp allow 192.0.2.0/24")
        assert client.is_closed() and not sessions(agent)
    assert 'sender 192.0.2.9 is another host, which "twamp allow" does not cover' in agent.log


def test_only_loopback_may_connect_by_default(lab):
    far = lab.host()
    lab.link("eth0", far, "eth0", f"{NEAR[0]}/24", f"{FAR[0]}/24")
    agent = far.agent(LISTEN)
    assert refusal(Client, FAR[0]) is None
    assert count(agent, "connectionsRefused") == 1
    agent.wait_log(r'refused the connection of 192.0.2.1:\d+: "twamp allow" does not cover it')


def test_a_client_behind_a_nat_that_translates_its_port(lab):
    far, (router,) = routed(lab)
    agent = far.agent(f"{LISTEN}twamp allow 198.51.100.1")
    router.run("nft", "-f", "-", input="""table ip nat { chain out {
        type nat hook postrouting priority srcnat;
        meta l4proto { tcp, udp } oifname east masquerade to :2000-2999 random; }; }""")
    for mode in MODES.values():
        with Client("198.51.100.2", mode) as client:
            for named in {}, dict(sender="10.0.0.1", receiver="198.51.100.2"):
                session = client.started(**named)
                assert session.ping().ttl == 254
                row = sessions(agent)[-1]
                assert row["sender"] == f"198.51.100.1:{session.socket.getsockname()[1]}"
                assert 2000 <= row["sourcePort"] <= 2999
                # As when the NAT has forgotten its mapping.
                with udp_socket("10.0.0.1") as remapped:
                    assert session.ping(udp=remapped).sequence == 1


def test_keys_and_modes(lab):
    agent = lab.agent("twamp listen 0.0.0.0")
    with Client(mode=None) as client:
        assert client.modes & 7 == OPEN
    assert refusal(Client, mode=ENCRYPTED) == 3

    both = f"{LISTEN}traf key {'n' * 80} hex {b'other'.hex()}\n"
    assert agent.reload(f"{both}twamp modes Authenticated encrypted")
    for mode in OPEN, AUTHENTICATED | ENCRYPTED, 8:
        assert refusal(Client, mode=mode) == 3
    for wrong in dict(secret="wrong"), dict(key="bob\n"), dict(key="", secret="\0"):
        assert refusal(Client, mode=ENCRYPTED, **wrong) == 1
    assert count(agent, "authFailures") == 3
    assert 'there is no key "bob\\x0a"' in agent.log and SECRET not in agent.log

    with Client(mode=ENCRYPTED) as revoked, \
            Client(mode=ENCRYPTED, key="n" * 80, secret="other") as kept:
        ended, session = revoked.started(), kept.started()
        assert agent.reload(both.replace(SECRET, "new"))
        assert revoked.is_closed() and session.ping().sequence == 0
        wait_for(lambda: is_free(ended.port))
        assert agent.reload(f"{both}twamp modes open")
        assert kept.is_closed()


@pytest.mark.parametrize("mode", [AUTHENTICATED, ENCRYPTED])
def test_what_was_altered_is_not_acted_on(lab, mode):
    agent = lab.agent(LISTEN)
    with Client(mode=mode) as client:
        session, other = client.request(), client.started()
        for at in 0, 15, 32, 47, *([16, 31] if mode == ENCRYPTED else []):
            packet = bytearray(session.packet())
            packet[at] ^= 1
            session.send(packet)
        session.send(other.packet())
        session.send(session.packet()[:47])
        reply = session.ping()
        assert reply.sequence == 0 and count(agent, "ignored") == reply.sender_sequence + 1
        command = bytearray(client.seal(client.request_text()))
        command[40] ^= 1
        client.socket.sendall(command)
        assert client.is_closed()
    assert count(agent, "sessionsAccepted") == 2 and "a command has a wrong HMAC" in agent.log


def test_requests_that_cannot_be_met(lab):
    agent = lab.agent(LISTEN)
    with Client() as client:
        for fields in (dict(conf_sender=1), dict(conf_receiver=1), dict(version=5),
                       dict(type_p=1 << 30), dict(padding=65494), dict(version=6, sender="::1")):
            assert refusal(client.request, **fields) == 3
        for octet in client.seal(client.request_text(padding=65493)):
            client.socket.sendall(bytes([octet]))
        assert client.receive(32)[0] == 0
        client.start()
        client.stop(2)
        assert client.is_closed()
    with Client(mode=AUTHENTICATED) as client:
        assert refusal(client.request, command=1) == 3 and client.is_closed()
    with Client(mode=None) as client:
        client.socket.sendall(bytes(164))
        assert client.is_closed()
    assert (count(agent, "sessionsRefused"), count(agent, "sessionsOpen")) == (6, 0)


def test_it_starts_no_loop(lab):
    agent = lab.agent(LISTEN)
    with Client() as client, udp_socket("127.0.0.1", 7) as echo:
        session = client.started()
        session.ping()
        session.send(session.arrival.data)
        session.send(udp=echo)
        session.send(bytes(13))
        assert session.ping().sequence == 1 and count(agent, "ignored") == 3


def test_reflected_octets_and_symmetrical_size(lab):
    lab.agent(LISTEN)
    with Client(mode=OPEN | REFLECT_OCTETS) as client:
        assert refusal(client.request, padding=30, to_reflect=4) == 3
        session = client.started(padding=31, to_reflect=4, octets=0xbeef)
        session.ping(b"mine" + bytes(27))
        assert (session.octets, session.arrival.data[41:]) == (0xbeef, b"mine")
    with Client(mode=OPEN | REFLECT_OCTETS | SYMMETRICAL) as client:
        session = client.started(padding=4, to_reflect=4)
        session.ping(bytes(27) + b"mine")
        assert session.arrival.data[41:] == b"mine"


def test_limits_on_connections_and_sessions(lab):
    agent = lab.agent(f"{LISTEN}twamp max-connections 2\ntwamp max-sessions 3")
    with Client() as first, Client() as second:
        assert refusal(Client) is None
        first.started(timeout=60 << 32)
        second.request(), second.request()
        assert refusal(second.request) == 5
        first.stop(1)
        wait_for(lambda: sessions(agent)[0]["state"] == "stopped")
        second.started().ping()
        assert refusal(first.request) == 5
    assert "twamp max-connections" in agent.log and "twamp max-sessions" in agent.log


def test_it_leaves_descriptors_for_the_rest_of_the_agent(lab):
    agent = lab.agent(LISTEN, prefix=("prlimit", "--nofile=400"))
    with Client() as client, udp_socket("127.0.0.1") as udp:
        for _ in range(299):
            client.request(udp)
        assert refusal(client.request, udp) == 5 and refusal(Client) is None
        assert count(agent, "sessionsOpen") == 299


@pytest.mark.parametrize("limit, most", [("max-session-rate", 40), ("max-rate", 20)])
def test_limits_on_rates(lab, limit, most):
    agent = lab.agent(f"{LISTEN}twamp {limit} 20")
    with Client() as client:
        both = client.request(), client.started()
        began = time.monotonic()
        for session in both * 100:
            session.send()
        wait_for(lambda: count(agent, "replied") + count(agent, "overRate") == 200)
        assert most <= count(agent, "replied") <= most * (1 + time.monotonic() - began)


def test_a_client_that_vanishes_frees_its_ports(lab):
    config = f"{LISTEN}twamp ports 5000-5000\n"
    agent = lab.agent(config)
    for _ in range(20):
        with Client() as client:
            assert client.started().ping().sequence == 0
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        wait_count(agent, "connectionsOpen", 0)
    with Client() as client, Client(mode=None):
        client.started().ping()
        nft(lab, "input", "tcp dport 862 drop")
        assert not is_free(5000) and agent.reload(f"{config}twamp idle 1s")
        wait_for(lambda: is_free(5000))
        wait_count(agent, "connectionsOpen", 0)
        assert count(agent, "sessionsExpired") == 1


def test_test_packets_keep_a_connection_from_being_idle(lab):
    agent = lab.agent(f"{LISTEN}twamp idle 3s")
    with Client() as client:
        client.request()
        busy = client.started()
        wait_for(lambda: busy.ping() and count(agent, "sessionsExpired"))
        assert [row["receiver"] for row in sessions(agent)] == [f"127.0.0.1:{busy.port}"]
        client.stop(2)
        client.started().ping()


def test_the_control_connection_has_the_dscp_of_its_syn(lab):
    lab.agent(LISTEN)
    with Tap() as tap, socket.socket() as client:
        client.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 34 << 2)
        client.connect(("127.0.0.1", 862))
        client.recv(64)
        assert [packet.data[1] >> 2 for packet in tap.packets() if len(packet.data) > 100] == [34]


def test_sessions_in_hempctl(lab):
    agent = lab.agent(LISTEN)
    with Client(mode=ENCRYPTED) as client:
        client.started(receiver_port=30000)
        assert "127.0.0.1:30000" in agent.ctl("get", "twamp.sessions").stdout
        assert "twamp" in agent.ctl("get", "system.listeners").stdout


def test_mistakes_in_the_configuration(lab):
    for line, words in (("listen 224.0.0.9", "multicast"), ("ports 5000", "not a range"),
                        ("ports 862-900", "862"), ("ports 6000-5000", "5000"),
                        ("modes mixed", "not open, authenticated or encrypted"),
                        ("allow 10.0.0.1/8", "10.0.0.1/8"), ("max-sessions 0", '"0"'),
                        ("idle 10ms", "10ms"), ("max-rate fast", "fast")):
        path = lab.file("a.conf", f"twamp {line}\n")
        error = lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
        assert f"a.conf:1: twamp {line.split()[0]}: " in error and words in error
    lab.agent(LISTEN)
    second = lab.agent(LISTEN, start=False)
    assert "cannot listen on TCP 0.0.0.0:862" in lab.run(
        program("hempd"), "-c", second.config_path, status=None).stderr
