"""Authenticated STAMP and RFC 8972, against packets that are built here from the RFCs."""

import hmac
import os
import socket
import struct

import pytest

from lab import wait_for
from lab.reflect import counters as service
from lab.traf import FarEnd, Jobs, Tap, counters, nft, refused
from lab.twamp import KEY, KEY_NAME, SECRET, ntp, receive, routed, udp_socket

U, M, I = 0x80, 0x40, 0x20  # noqa: E741
PADDING, COS, DIRECT, HMAC = 1, 4, 5, 8
REFLECTOR = f"stamp listen 0.0.0.0\nstamp listen [::]\ntraf key first other\n{KEY}"
REQUESTS = "!IQHH28x", "!I12xQHH68x"
REPLIES = "!IQHHQIQH2xB3x", "!I12xQHH4xQ8xI12xQH6xB15x"
BRIEF = dict(protocol="stamp", count=5, rate=200, timeout=5000)


def mac(text, secret=SECRET):
    return hmac.digest(secret.encode(), text, "sha256")[:16]


def tlv(kind, value, flags=U):
    return struct.pack("!BBH", flags, kind, len(value)) + value


def cos(wanted, received=0, ecn=0, denied=0, flags=U):
    return tlv(COS, struct.pack("!H2x", wanted << 10 | received << 4 | ecn << 2 | denied), flags)


def direct(*counts, flags=U):
    return tlv(DIRECT, struct.pack("!3I", *counts), flags)


def signed(sequence, tlvs, flags=U):
    return tlvs + tlv(HMAC, mac(struct.pack("!I", sequence) + tlvs), flags)


def pack(layouts, fields, secret):
    base = struct.pack(layouts[bool(secret)], *fields)
    return base + (mac(base, secret) if secret else b"")


def unpack(layouts, data, secret):
    """The fields and the TLVs. It checks the HMAC, and what must be zero."""
    fields = struct.unpack_from(layouts[bool(secret)], data)
    base = pack(layouts, fields, secret)
    assert data.startswith(base)
    return fields, data[len(base):]


def request(sequence, secret=None, ssid=0):
    return pack(REQUESTS, (sequence, ntp(), 1, ssid), secret)


def ask(udp, packet, secret=None):
    """The reply's fields, its TLVs and its DSCP."""
    udp.sendto(packet, (udp.getsockname()[0], 862))
    arrival = receive(udp)
    assert len(arrival.data) == len(packet)
    return *unpack(REPLIES, arrival.data, secret), arrival.dscp


def test_an_authenticated_reply(lab):
    lab.agent(REFLECTOR)
    for host in "127.0.0.1", "::1":
        with udp_socket(host, ttl=77) as udp:
            for number, secret in enumerate((SECRET, "other", SECRET)):
                packet = request(40 + number, secret, ssid=513)
                (sequence, sent, _, ssid, received, *sender, ttl), _, _ = ask(udp, packet, secret)
                assert (sequence, ssid, ttl) == (number, 513, 77)
                assert tuple(sender) == unpack(REQUESTS, packet, secret)[0][:3]
                assert sender[1] <= received <= sent <= ntp()


def test_what_the_reflector_will_not_answer(lab):
    agent = lab.agent(f"{REFLECTOR}echo listen 127.0.0.1:7007")
    with udp_socket("127.0.0.1") as udp:
        def is_ignored(packet, secret=SECRET):
            udp.sendto(packet, ("127.0.0.1", 862))
            return ask(udp, request(99, secret), secret)[0][5] == 99

        assert is_ignored(request(1, "wrong"))
        assert is_ignored(struct.pack("!I", 2) + request(1, SECRET)[4:])
        assert not is_ignored(request(1, SECRET))
        reply = receive(udp).data
        assert is_ignored(reply)
        udp.sendto(reply, ("127.0.0.1", 7007))
        wait_for(lambda: service(agent, 3)["ignored"] == 1)
        assert ask(udp, request(1))[0][5] == 1

        required = f"{REFLECTOR}echo listen 127.0.0.1:7007\nstamp authentication required"
        assert agent.reload(required)
        assert is_ignored(request(1)) and is_ignored(request(1) + bytes(100))
        assert agent.reload(required.replace(KEY, ""))
        assert is_ignored(request(1, SECRET), "other")
    assert (service(agent)["ignored"], service(agent)["authFailures"]) == (6, 5)


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_the_reflectors_tlvs(lab, host):
    agent = lab.agent(REFLECTOR)
    noise = os.urandom(9)
    with udp_socket(host) as udp:
        udp.setsockopt(*((socket.IPPROTO_IPV6, socket.IPV6_TCLASS) if ":" in host else
                         (socket.IPPROTO_IP, socket.IP_TOS)), 10 << 2 | 1)
        for sent, returned, dscp in (
                (tlv(PADDING, noise), tlv(PADDING, noise, 0), 10),
                (cos(46) + direct(9, 7, 7), cos(46, 10, 1, flags=0) + direct(9, 2, 2, flags=0), 46),
                (tlv(200, noise, 0) + cos(0), tlv(200, noise, U) + cos(0, 10, 1, flags=0), 0),
                (tlv(HMAC, bytes(16)), tlv(HMAC, bytes(16), U), 10),
                (tlv(COS, noise) + cos(46), tlv(COS, noise, M) + cos(46), 10),
                (tlv(PADDING, noise)[:-1], tlv(PADDING, noise, M)[:-1], 10),
                (b"\x80\x01", bytes([U | M, 1]), 10), (bytes(21), bytes(21), 10)):
            assert ask(udp, request(5) + sent)[1:] == (returned, dscp)

        assert agent.reload(f"{REFLECTOR}stamp cos deny\nstamp mode stateless")
        for count in 1, 2:
            fields, tlvs, dscp = ask(udp, request(70, ssid=3) + cos(46) + direct(71, 0, 0))
            assert (fields[0], dscp) == (70, 10)
            assert tlvs == cos(46, 10, 1, denied=1, flags=0) + direct(71, count, count, flags=0)


def test_the_padding_of_twamp_light_is_not_taken_for_tlvs(lab):
    lab.agent(REFLECTOR)
    with udp_socket("127.0.0.1") as udp:
        assert ask(udp, request(0)[:14] + b"x" * 30 + cos(46))[1:] == (cos(46), 0)


def test_tlvs_in_authenticated_mode(lab):
    def failed(tlvs):
        return tlvs and bytes([tlvs[0] | I]) + tlvs[1:4 + tlvs[3]] + failed(tlvs[4 + tlvs[3]:])

    lab.agent(REFLECTOR)
    with udp_socket("127.0.0.1") as udp:
        def answer(tlvs):
            return ask(udp, request(7, SECRET) + tlvs, SECRET)[1:]

        assert answer(signed(7, cos(46) + tlv(99, b"ab")) + tlv(PADDING, b"cd")) == (
            signed(0, cos(46, flags=0) + tlv(99, b"ab"), 0) + tlv(PADDING, b"cd", 0), 46)
        assert answer(tlv(PADDING, b"cd")) == (tlv(PADDING, b"cd", 0), 0)
        for tlvs in cos(46), signed(8, cos(46)), signed(7, direct(1, 0, 0)) + cos(46):
            assert answer(tlvs) == (failed(tlvs), 0)


def reflector(secret, tlvs_for, asked):
    """A stateless one. `tlvs_for` makes a reply's TLVs of its number and the request's."""
    def answer(packet):
        fields, tlvs = unpack(REQUESTS, packet, secret)
        asked.append((fields, tlvs))
        return [pack(REPLIES, (fields[0], ntp(), 1, fields[3], ntp(), *fields[:3], 64), secret) +
                tlvs_for(fields[0], tlvs)]
    return FarEnd(answer)


@pytest.mark.parametrize("secret", [None, SECRET])
def test_what_a_job_sends(lab, secret):
    """The reflector knows nothing of RFC 8972, and so returns the TLVs as they came."""
    jobs = Jobs(lab.agent(KEY))
    key = secret and KEY_NAME
    base, cover = (112, signed) if secret else (44, lambda _, tlvs: tlvs)
    for settings, expected in (
            (dict(sizeMin=base, sizeMax=base), lambda number: b""),
            (dict(sizeMin=base + 3, sizeMax=base + 3), lambda number: bytes(3)),
            (dict(sizeMin=base + 20), lambda number: tlv(PADDING, bytes(16))),
            (dict(tlvs="both"), lambda number: cover(number, cos(46) + direct(number + 1, 0, 0))),
            (dict(tlvs="cos", sizeMin=200), lambda number: cover(number, cos(46)) +
             tlv(PADDING, bytes(188 - base - 20 * bool(secret))))):
        asked = []
        with reflector(secret, lambda _, tlvs: tlvs, asked) as far:
            row = jobs.run(**BRIEF, **settings, port=far.port, key=key, ssid=513, dscp=46)
        assert [(fields[0], fields[3], tlvs) for fields, tlvs in asked] == [
            (number, 513, expected(number)) for number in range(5)]
        assert row["received"] == 5
        assert not {"remarkedForward", "lostForward", "lastError"} & set(row)


def test_a_job_trusts_only_what_is_authenticated(lab):
    jobs = Jobs(lab.agent(KEY))
    good = cos(0, 8, flags=0)
    for tlvs_for, remarked in ((lambda number, _: signed(number, good, 0), 5),
                               (lambda number, _: signed(number + 1, good, 0), None),
                               (lambda number, _: good, None),
                               (lambda number, _: signed(number, cos(0, 8, flags=I), I), None)):
        with reflector(SECRET, tlvs_for, []) as far:
            row = jobs.run(**BRIEF, port=far.port, key=KEY_NAME, tlvs="cos")
        assert (row["received"], row.get("remarkedForward")) == (5, remarked)
        assert remarked or "their HMAC is wrong" in row["lastError"]

    def forge(packet):
        fields = unpack(REQUESTS, packet, SECRET)[0]
        return [pack(REPLIES, (0, ntp(), 1, ssid, ntp(), *fields[:3], 64), secret)
                for ssid, secret in ((1, "wrong"), (1, None), (2, SECRET), (0, SECRET))]

    with FarEnd(forge) as far:
        row = jobs.run(**BRIEF, port=far.port, key=KEY_NAME, ssid=1)
    assert (row["received"], row["damaged"], row["foreign"]) == (5, 10, 5)


@pytest.mark.parametrize("key", [None, KEY_NAME])
def test_remarking_and_loss_by_direction(lab, key):
    far, (router,) = routed(lab)
    agent = far.agent(f"{REFLECTOR}stamp mode stateless")
    jobs = Jobs(lab.agent(f"{KEY}traf target 198.51.100.2"))
    nft(router, "forward", "udp dport 862 numgen inc mod 10 == 3 counter drop",
        "udp sport 862 numgen inc mod 20 == 3 counter drop",
        "udp dport 862 ip dscp 46 ip dscp set 8", "udp sport 862 ip dscp 34 ip dscp set 10")

    def run(dscp):
        row = jobs.run(protocol="stamp", host="198.51.100.2", count=200, rate=500, timeout=2000,
                       tlvs="both", key=key, dscp=dscp)
        assert (row["lostForward"], row["lostBackward"]) == (20, 9)
        return [row[name + way] for name in ("remarked", "dscp") for way in ("Forward", "Backward")]

    assert run(46) == [171, 0, 8, 46]
    assert counters(router) == [20, 9]
    assert run(34) == [0, 171, 34, 10]
    assert "remarked      0 forward, 171 backward" in jobs.agent.ctl("job", "show", 2).stdout
    assert agent.reload(f"{REFLECTOR}stamp cos deny")
    assert run(46) == [171, 0, 8, 8]


def test_a_job_follows_its_key(lab):
    job = f"traf job a 127.0.0.1 protocol stamp key {KEY_NAME} duration 0 rate 50\n"
    far = lab.agent(REFLECTOR.replace(SECRET, "new"))
    jobs = Jobs(lab.agent(KEY + job))
    wait_for(lambda: service(far)["authFailures"])
    assert jobs.agent.reload(KEY.replace(SECRET, "new") + job)
    assert jobs.wait(1, lambda row: row["received"])["run"] == 1
    assert not jobs.agent.reload(job)
    other = jobs.start(protocol="stamp", key=KEY_NAME, duration=0)
    jobs.wait(other, lambda row: row["received"])
    assert jobs.agent.reload("")
    assert 'there is no key "alice"' in jobs.wait(other, state="aborted")["lastError"]


def test_settings(lab):
    jobs = Jobs(lab.agent(KEY))
    for words, settings in (("the least is 156", dict(key=KEY_NAME, tlvs="both", sizeMin=155)),
                            ("the least is 52", dict(tlvs="cos", sizeMin=44)),
                            ("one flow", dict(tlvs="direct", flows=2))):
        with refused(105, words):
            jobs.add(protocol="stamp", **settings)
    assert jobs.set(jobs.add(protocol="stamp"), key=KEY_NAME)["sizeMin"] == 112


def test_tshark_and_scapy_decode_both_ends(lab):
    from scapy.contrib import stamp
    from scapy.layers.inet import UDP
    from scapy.utils import rdpcap
    jobs = Jobs(lab.agent(REFLECTOR))
    with Tap() as tap:
        jobs.run(**dict(BRIEF, count=2), window=1, tlvs="both", ssid=513, sizeMin=100)
        jobs.run(**dict(BRIEF, count=1), key=KEY_NAME, tlvs="both")
        capture = tap.save(lab.directory / "stamp.pcap")
    lines = lab.run("tshark", "-nr", capture, "-dudp.port==862,twamp.test", "-Tfields",
                    "-etwamp.test.seq_number", "-e_ws.malformed").stdout.splitlines()
    assert lines == [f"{number}\t" for number in (0, 0, 1, 1, 0, 0)]
    kinds = (stamp.STAMPSessionSenderTestUnauthenticated,
             stamp.STAMPSessionReflectorTestUnauthenticated)
    for packet, kind, flags in zip(rdpcap(str(capture)), kinds, (U, 0)):
        decoded = kind(bytes(packet[UDP])[8:], _parent=packet[UDP])
        assert decoded.ssid == 513
        assert [(each.flags, each.type, each.len) for each in decoded.tlv_objects] == [
            (flags, COS, 4), (flags, DIRECT, 12), (flags, PADDING, 28)]
