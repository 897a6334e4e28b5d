"""The STAMP reflector, against scapy's packets and tshark's decoding."""

import ctypes
import os
import socket
import struct
import time

from lab.core import wait_for
from lab.reflect import counters, forge, manager, udp
from lab.traf import FarEnd, Jobs

NTP_AT_1970 = 2208988800


def request(seq, **fields):
    from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as Request
    return bytes(Request(seq=seq, **{"ts": time.time() + NTP_AT_1970, **fields}))


def receive(client):
    from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as Reply
    from scapy.layers.inet import UDP
    data = client.recv(9000)
    return Reply(data, _parent=UDP(len=8 + len(data)))


def ask(client, packet):
    client.send(packet)
    return receive(client)


def kernel_is_synchronized():
    time_error = 5
    return ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) not in (-1, time_error)


def test_every_field_of_a_reply(lab):
    from scapy.contrib.stamp import ErrorEstimate, STAMPTestTLV
    lab.agent("stamp listen 0.0.0.0\nstamp listen [::]")
    estimate = ErrorEstimate(S=1, scale=9, multiplier=33)
    padding = STAMPTestTLV(flags=0x80, type=1, len=20, value=os.urandom(20))
    for host, level, option in (("127.0.0.1", socket.IPPROTO_IP, socket.IP_TTL),
                                ("::1", socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS)):
        with udp(host, 862) as client:
            client.setsockopt(level, option, 77)
            before = time.time()
            packet = request(41, ssid=513, err_estimate=estimate, tlv_objects=[padding])
            reply = ask(client, packet)
            after = time.time()
        assert (reply.seq, reply.seq_sender, reply.ssid, reply.ttl_sender) == (0, 41, 513, 77)
        assert (reply.mbz1, reply.mbz2) == (0, 0)
        assert reply.original[24:38] == packet[:14]
        assert reply.original[44:] == b"\0" + packet[45:]
        assert before <= reply.ts_rx - NTP_AT_1970 <= reply.ts - NTP_AT_1970 <= after
        assert reply.err_estimate.S == kernel_is_synchronized()
        assert reply.err_estimate.Z == 0 and reply.err_estimate.multiplier > 0


def test_the_receive_time_is_the_kernels(lab):
    agent = lab.agent("stamp listen 127.0.0.1")
    with udp("127.0.0.1", 862) as client:
        ask(client, request(0))
        with agent.frozen():
            client.send(request(1))
            time.sleep(0.2)
        reply = receive(client)
    assert reply.ts - reply.ts_rx >= 0.1


def test_each_session_is_counted_apart_until_the_mode_changes(lab):
    agent = lab.agent("stamp listen 127.0.0.1")
    with udp("127.0.0.1", 862) as client, udp("127.0.0.1", 862) as other:
        first = request(0)
        assert [ask(client, packet).seq for packet in (first, request(5), first)] == [0, 1, 2]
        assert ask(client, request(6, ssid=2)).seq == 0
        assert ask(other, request(7)).seq == 0
        assert ask(client, request(8)).seq == 3
        assert ask(client, request(0)).seq == 0
        assert agent.reload("stamp listen 127.0.0.1\nstamp mode Stateless")
        assert ask(client, request(99)).seq == 99


def test_twamp_light_senders_as_tshark_sees_them(lab):
    from scapy.layers.inet import IP, UDP
    from scapy.utils import wrpcap
    agent = lab.agent("stamp listen 127.0.0.1")
    replies = []
    with udp("127.0.0.1", 862, source=("127.0.0.2", 862)) as client:
        client.send(bytes(13))
        for number, padding in enumerate((0, 27, 30, 1000)):
            mark = struct.pack("!IIIH", 10 + number, int(time.time()) + NTP_AT_1970, number, 1)
            client.send(mark + os.urandom(padding))
            replies.append(client.recv(2000))
    assert [len(reply) for reply in replies] == [44, 44, 44, 1014]
    assert counters(agent)["ignored"] == 1
    capture = str(lab.directory / "replies.pcap")
    wrpcap(capture, [IP(src="127.0.0.1") / UDP(sport=862, dport=5000) / r for r in replies])
    fields = [f"-etwamp.test.{name}" for name in
              ("seq_number", "sender_seq_number", "sender_ttl", "mbz1", "receive_timestamp")]
    lines = lab.run("tshark", "-nr", capture, "-dudp.port==862,twamp.test", "-Tfields",
                    *fields).stdout.splitlines()
    assert [line.split("\t")[:4] for line in lines] == [
        [str(number), str(10 + number), "64", "0"] for number in range(4)]
    assert time.strftime("%Y") in lines[0]


def test_no_loop_with_echo_or_another_reflector(lab):
    agent = lab.agent("stamp listen 127.0.0.1:8620\nstamp listen 127.0.0.1:8621\n"
                      "echo listen 127.0.0.1:7007")

    def total(name):
        return sum(row[name] for row in manager(agent).rows("system.reflectors", name))
    for source, target in ((7007, 8620), (8620, 7007), (8620, 8621), (8620, 8620)):
        forge(source, target, request(1))
    with udp("127.0.0.1", 8620) as another_programs_echo:
        another_programs_echo.send(ask(another_programs_echo, request(1)).original)
    wait_for(lambda: total("ignored") == 5)
    assert total("replied") <= 6


def reply_of_38_octets(asked):
    """What Nokia's twampy sends: it ends before the sender's TTL."""
    now = struct.pack("!Q", int((time.time() + NTP_AT_1970) * 2**32))
    return asked[:4] + now + bytes([0, 1, 0, 0]) + now + asked[:14]


def test_a_job_accepts_a_reply_of_38_octets(lab):
    with FarEnd(lambda asked: [reply_of_38_octets(asked)]) as far:
        result = Jobs(lab.agent()).run(protocol="stamp", port=far.port, count=20, rate=100)
    assert (result["received"], result["damaged"]) == (20, 0)


def test_a_reply_of_38_octets_starts_no_loop(lab):
    agent = lab.agent("stamp listen 127.0.0.1\necho listen 127.0.0.1")
    for row, port in ((1, 862), (2, 7)):
        with udp("127.0.0.1", port) as client:
            client.send(reply_of_38_octets(request(1)))
            client.send(request(2)[:14] + bytes(24))
            assert struct.pack("!I", 2) in client.recv(100)
        assert counters(agent, row)["ignored"] == 1
