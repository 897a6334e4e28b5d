"""The octets on the line, against a peer that was written from RFC 914 and the wire manual."""

import re
import socket

import pytest

from lab import SOURCE
from lab import thinwire as tw
from lab.thinwire import LACK, SOCM, SSNM


def gateway(lab, check="xor", *words, **options):
    peer = tw.Peer(lab, check)
    process = tw.start(lab, "gateway", "--check", check, *words, peer.device, **options)
    return peer.start(), process


def open_stream(lab, peer, port=7000):
    server = tw.listen(lab, port)
    peer.send(b"z\x5f\x11\x7f\0\0\1" + port.to_bytes(2, "big"))
    peer.expect(b"z\xff\x11\x02\x00\x02")
    return tw.accept(lab, server)


@pytest.mark.parametrize("check", ["xor", "crc"])
def test_diagnostic_connections(lab, check):
    peer, process = gateway(lab, check)
    peer.send(b"fizzzz" * 20)
    peer.expect(b"z\x01" + b"fizzzz" * 20)
    peer.send(b"z\x01hello \x1b[2J\0there\n")
    process.wait_log(r"the other end says: hello \\+x1b\[2J\\+x00there$")


def test_a_peer_may_answer_our_start_with_a_plain_ssnm(lab):
    peer = tw.Peer(lab)
    process = tw.start(lab, "gateway", "--check", "xor", peer.device)
    peer.received, _, flags, _ = peer.read_frame()
    assert flags == SSNM
    peer.sent = (peer.received + 5) % 16
    peer.write(peer.frame(peer.sent, SSNM))
    peer.wait_frame(lambda seq, ack, flags, data: flags & SOCM and ack == peer.sent)
    peer.send(b"a")
    peer.expect(b"z\x01a")
    process.wait_log("link up")


def test_damage_gets_one_lack(lab):
    peer, _ = gateway(lab)
    peer.send(b"z\x01")
    first, second = peer.frame(2, 0, b"a"), peer.frame(3, 0, b"b")
    peer.write(first[:3] + b"x" + first[4:])
    assert peer.wait_frame(lambda seq, ack, flags, data: flags & LACK)[1:3] == (1, LACK | SOCM)
    peer.write(second + first + second)
    assert peer.wait_frame(lambda seq, ack, flags, data: flags & LACK or ack == 3)[2] == SOCM


def test_the_window_is_four_and_a_lack_or_a_timeout_sends_it_again(lab):
    peer, _ = gateway(lab)
    open_stream(lab, peer).sendall(bytes(1000))
    window = [(peer.received + step) % 16 for step in (1, 2, 3, 4)]

    def data_frames(count):
        return [peer.wait_frame(lambda seq, ack, flags, data: data)[0] for _ in range(count)]
    assert data_frames(8) == 2 * window
    peer.received = window[1]
    peer.write(peer.frame(peer.sent, SOCM | LACK))
    seen = data_frames(4)
    while seen[0] != window[2] or seen[2] == window[0]:
        seen = seen[1:] + data_frames(1)
    assert seen == [(number + 2) % 16 for number in window]


def test_a_stream_its_status_and_its_half_close(lab):
    peer, _ = gateway(lab)
    far = open_stream(lab, peer)
    peer.send(b"z\x02lazzyz\xfc\x12\x02z\xfd\x13\x02")
    assert tw.receive(far, 10) == b"lazy"
    peer.expect(b"z\xff\x13\x06\x00\x02\x01\x02\x1b\x58")
    far.sendall(b"zone")
    far.close()
    peer.expect(b"z\x02zzone", b"z\xfc", None, b"\x02", b"z\xfc", None, b"\x02")
    peer.send(b"z\xfc\x14\x02z\xfd\x15\x02")
    peer.expect(b"z\xff\x15\x01\x09")


def test_the_conversation_in_the_manual(lab):
    manual = (SOURCE / "docs/thinwire-wire.md").read_text()
    steps = re.findall(r"^    (client|gateway) +(7a(?: \w\w)+)  ", manual, re.MULTILINE)
    assert len(steps) == 7
    peer, _ = gateway(lab)
    server = tw.listen(lab, 7000)
    for number, (speaker, octets) in enumerate(steps):
        if number == 4:
            with tw.accept(lab, server) as far:
                assert tw.receive(far, 10) == b"lazy"
                far.sendall(b"ok")
        (peer.send if speaker == "client" else peer.expect)(bytes.fromhex(octets))


def test_pause_and_resume(lab):
    peer, _ = gateway(lab)
    far = open_stream(lab, peer)
    peer.send(b"z\xc0\x01\x02")
    far.sendall(b"held")
    for switch in (b"z\x01", b""):
        peer.send(b"ping")
        peer.expect(switch + b"ping")
    peer.send(b"z\xc1\x02\x02")
    peer.expect(b"z\x02held")


def test_datagrams(lab):
    peer, _ = gateway(lab)
    server = tw.listen(lab, 7000, "::1", socket.SOCK_DGRAM)
    peer.send(b"z\x81\x01\x03::1\x1b\x58")
    peer.expect(b"z\xff\x01\x02\x00\x02")
    peer.send(b"z\x80\x00\x03\x02zzz")
    data, source = server.recvfrom(100)
    assert data == b"zzz"
    server.sendto(b"", source)
    server.sendto(b"z!", source)
    peer.expect(b"z\x80\x00\x00\x02", b"z\x80\x00\x02\x02z!")


def test_names_and_the_default_name_server(lab):
    mounts = {"/etc/hosts": lab.file("hosts", "192.0.2.9 printer\n"),
              "/etc/resolv.conf": lab.file("resolv.conf", "; ours\nnameserver 127.0.0.53\n")}
    peer, _ = gateway(lab, mounts=mounts)
    peer.send(b"z\xc2\x01\x07printer")
    peer.expect(b"z\xff\x01\x06\x00\x04\xc0\x00\x02\x09")
    peer.send(b"z\xc2\x02\x0fnothing.invalid")
    peer.expect(b"z\xff\x02\x01\x03")
    peer.send(b"z\x5e\x03\x07printer\x00\x50")
    peer.expect(b"z\xff\x03\x01\x02")
    server = tw.listen(lab, 53, "127.0.0.53")
    peer.send(b"z\x44\x04")
    peer.expect(b"z\xff\x04\x02\x00\x02")
    tw.accept(lab, server)


def test_passive_open_and_reset(lab):
    peer, _ = gateway(lab)
    peer.send(b"z\xc3\x01\x070.0.0.0\x00\x00")
    peer.expect(b"z\xff\x01\x01\x02")
    peer.send(b"z\xc3\x02\x09127.0.0.1\x00\x00")
    peer.expect(b"z\xff\x02\x04\x00\x02")
    port = int.from_bytes(peer.receive(2), "big")
    visitor = tw.connect(lab, port)
    visitor.sendall(b"knock")
    peer.expect(b"z\xc4", None, b"\x03\x02", b"z\x03knock")
    peer.send(b"z\xc5\x03")
    peer.expect(b"z\xff\x03\x01\x00")
    with pytest.raises(ConnectionResetError):
        visitor.recv(1)
    with pytest.raises(ConnectionRefusedError):
        tw.connect(lab, port)


def test_errors(lab):
    peer, process = gateway(lab)
    peer.send(b"z\x09nobody is listening to any of this, at all")
    peer.expect(b"z\xfe", None, b"\x09\x09")
    peer.send(b"z\x20\x01")
    peer.expect(b"z\xfe", None, b"\xff\x0a")
    peer.send(b"z\x5f\x02\x7f\0\0\1\0\1")
    peer.expect(b"z\xff\x02\x01\x05")
    peer.send(b"z\xfe\x03\xff\x0a")
    peer.expect(b"z\xff\x03\x00")
    process.wait_log("the other end says: error: unknown request")


@pytest.mark.parametrize("mode, records", [
    (1, "0f 4500001d000100004011f6cbc00002 0e 02c00002011b581b580009000061 00"),
    (2, "05 1d 02 4500001d000100004011f6cbc0000202c00002011b581b580009000061"),
])
def test_packets_that_were_coded_by_the_manual(lab, mode, records):
    peer = tw.Peer(lab)
    tw.start(lab, "ip", "--mode", mode, "--tun", "tw0", "--address", f"{tw.NEAR}/30",
             "--check", "xor", peer.device)
    server = tw.listen(lab, 7000, tw.NEAR, socket.SOCK_DGRAM)
    peer.start().expect(bytes(17 if mode == 1 else 9))
    peer.send(bytes.fromhex(records))
    assert server.recvfrom(10) == (b"a", (tw.FAR, 7000))
    peer.send(bytes.fromhex("f0 d1 62 00" if mode == 1 else "85 01 00 62"))
    assert server.recv(10) == b"b"


def test_a_listener_for_datagrams(lab):
    peer, _ = gateway(lab)
    peer.send(b"z\xfd\x01\xff")
    peer.expect(b"z\xff\x01\x02\x00\x01")
    peer.send(b"z\x82\x02\x09127.0.0.1\x1f\x40")
    peer.expect(b"z\xff\x02\x04\x00\x02\x1f\x40")
    sender = tw.listen(lab, 0, kind=socket.SOCK_DGRAM)
    sender.sendto(b"trap", ("127.0.0.1", 8000))
    peer.expect(b"z\xc4", None, b"\x03\x02", b"z\x80\x00\x04\x03trap")
    peer.send(b"z\x80\x00\x02\x03ok" + b"z\xfd\x03\x02")
    assert sender.recv(10) == b"ok"
    peer.expect(b"z\xff\x03\x06\x00\x02\x04\x00\x1f\x40")
    peer.send(b"z\xfc\x04\x02")
    for number in b"\3\3\2\2":
        peer.expect(b"z\xfc", None, bytes([number]))
    tw.listen(lab, 8000, kind=socket.SOCK_DGRAM)


def client_of(lab, status):
    """A client with a reverse UDP forward, whose gateway gives that reply about its features."""
    peer = tw.Peer(lab)
    process = tw.start(lab, "client", "--check", "xor", "--reverse", "udp:8000:127.0.0.1:7000",
                       peer.device)
    peer.start().expect(b"z\xfd\x00\xff")
    peer.send(b"z\xff\x00" + bytes([len(status)]) + status)
    return peer, process


def test_an_older_gateway_is_sent_no_request_that_it_cannot_skip(lab):
    peer, process = client_of(lab, b"\x09")
    process.wait_log("--reverse udp:127.0.0.1:8000: the gateway listens for TCP alone; upgrade it")
    peer.send(b"next")
    peer.expect(b"z\x01next")


def test_a_gateway_reaches_the_desk_only_by_a_listener_that_the_client_asked_for(lab):
    desk = tw.listen(lab, 7000, kind=socket.SOCK_DGRAM)
    peer, _ = client_of(lab, b"\x00\x01")
    peer.expect(b"z\x82\x01\x09127.0.0.1\x1f\x40")
    peer.send(b"z\xff\x01\x04\x00\x02\x1f\x40" + b"z\xc4\x00\x03\x09")
    peer.expect(b"z\xfe", None, b"\x03\x09")
    peer.send(b"z\x80\x00\x02\x03no" + b"z\xc4\x01\x04\x02" + b"z\x80\x00\x03\x04yes")
    assert desk.recv(10) == b"yes"
