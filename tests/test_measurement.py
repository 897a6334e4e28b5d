"""The counts against far ends and networks whose misdeeds are known."""

import collections
import socket
import time

import pytest

from lab import wait_for
from lab.clock import steady_clock
from lab.traf import SERVICES, SO_RCVBUFFORCE, FarEnd, Jobs, Tap, counters, nft

COUNTS = ("sent", "received", "lost", "duplicates", "reordered", "late", "foreign", "damaged")
NTP_EPOCH = 2208988800


def counts(result):
    return {name: result[name] for name in COUNTS if result[name]}


def number_of(packet):
    return int.from_bytes(packet[4:8])


@pytest.fixture
def jobs(lab):
    return Jobs(lab.agent(SERVICES + "traf target 192.0.2.0/24"))


def test_loss_copies_and_reordering_at_both_ends_of_a_run(jobs):
    held = {}

    def answer(packet):
        number = number_of(packet)
        held[number] = packet
        order = {0: [], 1: [], 2: [2, 1, 1], 5: [], 6: [], 7: [7, 6, 5, 2], 8: [], 9: [9, 9, 9]}
        return [held[each] for each in order.get(number, [number])]

    with FarEnd(answer) as far:
        result = jobs.run(port=far.port, count=10, rate=1000, timeout=2000)
    assert counts(result) == dict(sent=10, received=8, lost=2, duplicates=4, reordered=3)
    assert (result["octetsReceived"], result["loss"]) == (8 * 64, 200000)


def test_a_late_reply_stays_lost(jobs):
    held = []

    def answer(packet):
        held.append(packet)
        return held + held[:1] if len(held) == 2 else []

    with FarEnd(answer) as far:
        result = jobs.run(port=far.port, count=2, window=1, timeout=700)
    assert counts(result) == dict(sent=2, received=1, lost=1, late=1, duplicates=1)


def test_foreign_damaged_and_stale_datagrams_change_nothing_else(jobs):
    earlier = []
    with FarEnd(lambda packet: earlier.append(packet) or [packet]) as far:
        job = jobs.run(port=far.port, count=4, rate=1000, timeout=20000)["id"]

        def answer(packet):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
                stranger.sendto(packet, far.sender)
            flipped = packet[:40] + bytes([packet[40] ^ 1]) + packet[41:]
            return [earlier[number_of(packet)], b"", packet[:-1], packet + b"!", flipped, packet]

        far.answer = answer
        jobs.set(job, command="start")
        assert counts(jobs.wait(job)) == dict(sent=4, received=4, foreign=12, damaged=12)


def test_the_window_bounds_what_is_outstanding(jobs):
    with FarEnd(lambda packet: []) as far:
        job = jobs.start(port=far.port, rate=100, window=3, timeout=60000, duration=0)
        result = jobs.wait(job, lambda row: row["sent"] == 3 and row["elapsed"] > 600)
    assert int.from_bytes(result["stateVector"][38:40], "little") == 3
    assert jobs.set(job, command="abort")["missed"] > 0


@pytest.mark.parametrize("protocol", ["udp", "stamp"])
def test_real_loss_in_both_directions(lab, jobs, protocol):
    far = lab.host()
    lab.link("near", far, "far", "192.0.2.1/24", "192.0.2.2/24")
    far.agent("echo listen 192.0.2.2\nstamp listen 192.0.2.2")
    nft(far, "input", "udp dport {7, 862} numgen inc mod 7 0 counter drop")
    nft(lab, "input", "udp sport {7, 862} numgen inc mod 11 3 counter drop")
    result = jobs.run(protocol=protocol, host="192.0.2.2", count=500, rate=1000, timeout=2000)
    (forward,), (backward,) = counters(far), counters(lab)
    assert (forward, backward) == (72, 39)
    assert counts(result) == dict(sent=500, received=389, lost=111)
    if protocol == "stamp":
        assert (result["lostForward"], result["lostBackward"]) == (forward, backward)


def test_our_own_firewall_is_part_of_the_path(lab, jobs):
    nft(lab, "output", "udp dport 7 numgen inc mod 4 0 counter drop")
    result = jobs.run(count=20, rate=0, window=1, timeout=300)
    assert result["sent"] == 15 and result["unsent"] == counters(lab)[0] == 5
    assert result["loss"] == (5 + result["lost"]) * 50000


def test_unpaced_packets_leave_one_by_one_however_they_are_batched(jobs):
    for sizes in (dict(), dict(sizeMin=20, sizeMax=23)):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sink:
            sink.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
            sink.bind(("127.0.0.1", 70))
            sink.settimeout(20)
            result = jobs.run(mode="sink", port=70, rate=0, count=1001, **sizes)
            packets = [sink.recv(65536) for _ in range(1001)]
        assert [number_of(packet) for packet in packets] == list(range(1001))
        assert sum(map(len, packets)) == result["octetsSent"]
        spread = collections.Counter(map(len, packets))
        assert set(spread) == set(range(result["sizeMin"], result["sizeMax"] + 1))
        assert min(spread.values()) > 150


@steady_clock()
def test_a_stopped_agent_blames_itself_and_not_the_network(jobs):
    """While it is frozen, replies come in time, and then more than its socket holds."""
    held = []
    with FarEnd(lambda packet: held.append(packet) or []) as far:
        job = jobs.start(port=far.port, count=300, rate=0, sizeMin=60000, timeout=5000)
        paced = jobs.start(mode="sink", rate=100, duration=5000)
        wait_for(lambda: len(held) == 300 and jobs.get(paced)["sent"])
        with jobs.agent.frozen():
            for packet in held:
                far.socket.sendto(packet, far.sender)
            time.sleep(5.1)
        result = jobs.wait(job)
    assert result["received"] > 0 and result["received"] + result["lost"] == 300
    assert result["dropped"] == result["lost"] > 0 and result["loss"] == 0
    result = jobs.wait(paced)
    assert result["missed"] > 0 and result["sent"] + result["missed"] == 500


def test_tcp_reports_what_it_sent_again(lab, jobs):
    nft(lab, "input", "tcp dport 9 meta length gt 500 numgen inc mod 20 5 counter drop")
    result = jobs.run(protocol="tcp", mode="sink", count=100, rate=500, sizeMin=1000)
    assert result["retransmissions"] >= counters(lab)[0] > 0
    assert 0 < result["goodput"] <= 100 * 1000 * 8 / (result["elapsed"] - 1)


def test_an_unpaced_tcp_stream_arrives_whole(jobs):
    period = 4093
    with socket.create_server(("127.0.0.1", 70)) as server:
        server.settimeout(20)
        # Eight of the largest packets make one turn, whose last write is no whole page.
        for count, size in ((1, 65507), (8, 65507), (300, 65507), (9000, 1460), (3, 100)):
            job = jobs.start(protocol="tcp", mode="sink", port=70, rate=0, count=count,
                             sizeMin=size)
            with server.accept()[0] as connection, connection.makefile("rb") as stream:
                data = stream.read()
            result = jobs.wait(job, state="done")
            assert len(data) == result["octetsSent"] == count * size and result["sent"] == count
            assert data[period:] == data[:-period]


def test_a_connect_job_times_the_close_and_counts_what_fails(lab, jobs):
    nft(lab, "input", "tcp dport 70 tcp flags syn numgen inc mod 4 2 reject with tcp reset")
    with socket.create_server(("127.0.0.1", 70)) as server:
        server.settimeout(20)
        job = jobs.start(protocol="connect", port=70, count=4, rate=0, window=1, timeout=20000)
        for _ in range(3):
            with server.accept()[0] as connection:
                assert connection.recv(1) == b""
                time.sleep(0.05)
        result = jobs.wait(job)
    assert [result[name] for name in ("state", "sent", "received", "lost")] == ["done", 4, 3, 1]
    assert 50000 <= result["closeMean"] <= result["closeMax"]
    assert result["lastError"].startswith("j3")


def test_stamp_against_scapy(lab, jobs):
    from scapy.contrib import stamp
    requests = []

    def answer(packet):
        received = time.time() + NTP_EPOCH + 3600
        request = stamp.STAMPSessionSenderTestUnauthenticated(packet)
        requests.append(request)
        time.sleep(0.2)
        reply = stamp.STAMPSessionReflectorTestUnauthenticated(
            seq=request.seq, ts_rx=received, seq_sender=request.seq, ts_sender=0,
            ts=time.time() + NTP_EPOCH + 3600, err_estimate_sender=request.err_estimate)
        reply = bytes(reply)[:28] + packet[4:12] + bytes(reply)[36:]
        return [reply[:20], reply[:41] if request.seq == 1 else reply]

    with FarEnd(answer) as far, Tap() as tap:
        result = jobs.run(protocol="stamp", port=far.port, count=3, window=1, sizeMax=44,
                          timeout=20000)
        capture = tap.save(lab.directory / "stamp.pcap")
    assert [request.seq for request in requests] == [0, 1, 2]
    assert abs(float(requests[0].ts) - NTP_EPOCH - time.time()) < 60
    assert requests[0].err_estimate.multiplier > 0 and requests[0].mbz == 0
    assert counts(result) == dict(sent=3, received=3, damaged=3)
    assert result["rttMin"] < 150000, "the reflector's 200 ms are not part of the round trip"
    assert "jitterForward" in result and not {"delayForward", "lostForward"} & set(result)

    decoded = lab.run("tshark", "-n", "-r", capture, "-d", f"udp.port=={far.port},twamp.test", "-Y",
                      f"udp.dstport=={far.port} && !_ws.malformed", "-T", "fields", "-e",
                      "twamp.test.seq_number", "-e", "twamp.test.timestamp", env={"TZ": "UTC"})
    lines = [line.split("\t") for line in decoded.stdout.splitlines()]
    assert [number for number, _ in lines] == ["0", "1", "2"]
    assert str(time.gmtime().tm_year) in lines[2][1]
