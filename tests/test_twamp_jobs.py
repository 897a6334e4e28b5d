"""TWAMP jobs, against the Python server of lab/twamp.py, hempd's own, and tshark."""

import os
import signal
import socket
import struct
import time

import pytest

from lab import program, wait_for
from lab.reflect import manager
from lab.traf import FAR, NEAR, TARGETS, Jobs, Tap, counters, nft, refused
from lab.twamp import KEY, KEY_NAME, MODES, SECRET, Server, ntp, routed

SERVER = f"twamp listen 0.0.0.0\ntwamp allow 0.0.0.0/0\n{KEY}"
BRIEF = dict(protocol="twamp", count=10, rate=200, timeout=5000)
ENDLESS = dict(protocol="twamp", duration=0, rate=50)


@pytest.fixture
def jobs(lab):
    return Jobs(lab.agent(f"{KEY}{TARGETS}traf target 127.0.0.1\ntraf target ::1\n"
                          "traf target 198.51.100.2"))


def wait_for_more(jobs, job, column="received"):
    before = jobs.get(job)[column]
    return jobs.wait(job, lambda row: row[column] >= before + 5)


@pytest.mark.parametrize("mode", MODES)
def test_a_session_in_each_mode(jobs, mode):
    """The server grants another port than was asked for, and holds the sender to its own."""
    for host, version, more in ("127.0.0.1", 4, {}), ("::1", 6, dict(sourcePort=4000, sizeMin=900)):
        with Server(host, offers=MODES[mode] | 0x700) as server:
            before = ntp()
            row = jobs.run(**BRIEF, **more, host=host, twampMode=mode, key=KEY_NAME, dscp=46)
            assert wait_for(lambda: server.stops) == [struct.pack("!B3xI8x", 3, 1)]
        size = more.get("sizeMin", 64 if mode == "open" else 112)
        assert row.items() >= dict(
            state="done", sent=10, received=10, damaged=0, foreign=0, octetsSent=10 * size,
            lostForward=0, lostBackward=0, hopsForward=0, hopsBackward=0).items()
        assert "jitterForward" in row and "jitterBackward" in row and "lastError" not in row
        (request,) = server.requests
        assert request._replace(sender_port=0, receiver_port=0, start=0) == (
            5, version, 0, 0, 0, 0, 0, 0, *[bytes(16)] * 3, size - (14 if mode == "open" else 48),
            0, 5 << 32, 46 << 24, 0, 0)
        assert request.sender_port == more.get("sourcePort", request.sender_port)
        assert [probe.sequence for probe, _ in server.arrivals] == list(range(10))
        for probe, arrival in server.arrivals:
            assert before <= probe.time <= ntp() and probe.estimate & 0xff
            assert (arrival.ttl, arrival.dscp) == (255, 46)


def test_a_refusal_is_given_in_words_with_its_code(jobs):
    for options, words in (
            (dict(offers=0), "refused the connection with modes 0"),
            (dict(offers=5), "does not offer the authenticated mode; with modes 5 it offers open "
                             "and encrypted"),
            (dict(count=1 << 30), "asks for 1073741824 rounds"),
            (dict(refuse={"set-up": 1}), "refused the connection with code 1: failure, with no "
                                         "reason given; check that it has the same key"),
            (dict(refuse={"request": 3}), "refused the session with code 3: some aspect of the "
                                          "request is not supported"),
            (dict(refuse={"request": 4}), "code 4: a permanent resource limitation"),
            (dict(refuse={"request": 5}), "code 5: a temporary resource limitation"),
            (dict(refuse={"request": 77}), "code 77: failure"),
            (dict(refuse={"start": 2}), "refused to start with code 2: internal error"),
            (dict(refuse={"hmac": 1}), "a message from the server has a wrong HMAC")):
        with Server(**options) as server:
            row = jobs.run(**BRIEF, key=KEY_NAME)
        assert (row["state"], row["health"], row["sent"]) == ("aborted", "down", 0)
        assert row["lastError"].startswith(
            "j1 Connection error: no TWAMP session with 127.0.0.1:862")
        assert words in row["lastError"] and not server.arrivals


def test_a_far_end_that_is_no_twamp_server(jobs):
    assert jobs.run(**BRIEF)["lastError"].startswith("j3 ")
    with socket.create_server(("127.0.0.1", 862)) as listener:
        job = jobs.start(**BRIEF)
        listener.accept()[0].close()
        assert "closed the connection before its greeting" in jobs.wait(job)["lastError"]
        jobs.set(jobs.start(**BRIEF), command="abort")
        error = jobs.run(**BRIEF)["lastError"]
        assert error.startswith("j2 ") and "waited 5 s for a connection and a greeting" in error


@pytest.mark.parametrize("skew", [-86400, 86400])
def test_the_two_clocks_disagree(jobs, skew):
    with Server(skew=skew):
        row = jobs.run(**BRIEF)
    assert row["received"] == 10 and row["rttMax"] < 5e6 and "delayForward" not in row


def test_a_reflector_that_sends_copies_and_numbers_beyond_what_was_sent(jobs):
    def alter(reply):
        beyond = [reply._replace(sender_sequence=number) for number in (1000, 2**32 - 1)]
        return [*beyond, reply._replace(sequence=reply.sequence * 1000), reply, os.urandom(112)]

    with Server(alter=alter):
        job = jobs.start(**dict(BRIEF, timeout=2000), twampMode="encrypted", key=KEY_NAME)
        row = jobs.wait(job)
    assert row.items() >= dict(state="done", sent=10, received=10, lost=0, duplicates=10,
                               foreign=20, damaged=10, lostForward=0, lostBackward=0).items()


def test_every_packet_is_sent_at_1000_a_second(lab, jobs):
    server = lab.agent(SERVER)
    nft(lab, "output", "udp sport 4000 counter")
    row = jobs.run(**dict(BRIEF, rate=1000, count=2000), twampMode="encrypted", key=KEY_NAME,
                   sourcePort=4000)
    assert (row["sent"], row["received"]) == (2000, 2000) and row["elapsed"] >= 1999
    assert counters(lab) == [2000] and manager(server).get("twamp.received") == 2000


def test_loss_and_hops_each_way(lab, jobs):
    far, routers = routed(lab, 2)
    far.agent(SERVER)
    nft(routers[0], "forward", "iifname west meta l4proto udp numgen inc mod 10 == 3 counter drop",
        "iifname east meta l4proto udp numgen inc mod 20 == 3 counter drop",
        "iifname east ip ttl set 250")
    for more in dict(key=KEY_NAME), dict(ttl=9), dict(ttl=0):
        before = counters(routers[0])
        row = jobs.run(protocol="twamp", host="198.51.100.2", count=200, rate=500, timeout=2000,
                       **more)
        assert [row["lostForward"], row["lostBackward"]] == [
            now - then for now, then in zip(counters(routers[0]), before)] == [20, 9]
        assert (row["hopsForward"], row["hopsBackward"]) == (2, 5)
    report = jobs.agent.ctl("job", "show", row["id"]).stdout
    assert "20 forward, 9 backward" in report and "hops          2 forward, 5 backward" in report


def test_a_server_that_replies_with_a_ttl_of_64(jobs):
    with Server(ttl=62):
        assert jobs.run(**BRIEF)["hopsBackward"] == 2


def test_a_job_behind_a_nat(lab, jobs):
    far, (router,) = routed(lab)
    server = far.agent(f"twamp listen 0.0.0.0\ntwamp allow 198.51.100.1\n{KEY}")
    router.run("nft", "-f", "-", input="""table ip nat { chain out {
        type nat hook postrouting priority srcnat;
        meta l4proto { tcp, udp } oifname east masquerade to :2000-2999 random; }; }""")
    wait_for_more(jobs, jobs.start(**ENDLESS, host="198.51.100.2", key=KEY_NAME))
    assert 2000 <= manager(server).get("twamp.sessions.1.sourcePort") <= 2999


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_new_session_when_the_server_restarts(lab, jobs, number):
    server = lab.agent(SERVER)
    each = [jobs.start(**ENDLESS), jobs.start(**ENDLESS, key=KEY_NAME, sourcePort=4000),
            jobs.start(**dict(ENDLESS, duration=100000, rate=0, window=1))]
    for job in each:
        wait_for_more(jobs, job)
    server.stop(number)
    for job in each:
        assert wait_for_more(jobs, job, "unsent")["loss"] > 0
    assert "127.0.0.1:862" in jobs.get(each[0])["lastError"]
    server.start()
    for job in each:
        row = wait_for_more(jobs, job)
        assert (row["state"], row["run"], row["lostBackward"]) == ("started", 1, 0)
    assert manager(server).get("twamp.sessionsAccepted") == 3


def test_each_session_numbers_its_packets_from_zero(jobs):
    with Server():
        job = jobs.start(**ENDLESS, key=KEY_NAME)
        wait_for_more(jobs, job)
    wait_for_more(jobs, job, "unsent")
    with Server() as server:
        wait_for_more(jobs, job)
        assert [probe.sequence for probe, _ in server.arrivals[:3]] == [0, 1, 2]


def test_a_new_session_when_the_server_drops_the_old_one_without_a_word(jobs):
    with Server() as server:
        job = jobs.start(**ENDLESS, timeout=200)
        wait_for(lambda: server.arrivals)
        server.udp_sockets[0].connect(("127.0.0.1", 9))  # our packets now find the port closed
        wait_for(lambda: len(server.requests) == 2)
        wait_for_more(jobs, job)
        server.alter = lambda reply: [reply] * (len(server.requests) > 2)
        wait_for(lambda: len(server.requests) == 3, timeout=40)
        wait_for_more(jobs, job)


def test_a_session_follows_this_hosts_address_and_interface(lab, jobs):
    far = lab.host()
    lab.link("eth0", far, "eth0", f"{NEAR[0]}/24", f"{FAR[0]}/24")
    server = far.agent(SERVER)
    each = [jobs.start(**ENDLESS, host=FAR[0], timeout=300, interface="eth0", **more)
            for more in ({}, dict(sourcePort=4000))]

    def wait_for_sessions(after):
        def are_new():
            rows = manager(server).rows("twamp.sessions")
            rows = [row for row in rows if row["id"] > after and row["replied"] >= 5]
            return len(rows) >= 2 and rows
        rows = wait_for(are_new, timeout=40)
        assert all(row["sender"].endswith(f":{row['sourcePort']}") for row in rows)
        for job in each:
            wait_for_more(jobs, job)
        return rows[-1]

    latest = wait_for_sessions(0)
    lab.ip("addr flush dev eth0 scope global", "addr add 192.0.2.3/24 dev eth0")
    latest = wait_for_sessions(latest["id"])
    assert latest["sender"].startswith("192.0.2.3:")
    lab.ip("link del eth0")
    lab.link("eth0", far, "eth0", "192.0.2.3/24", f"{FAR[0]}/24")
    wait_for_sessions(latest["id"])


def test_a_short_outage_keeps_the_session_and_its_direction(lab, jobs):
    server = lab.agent(SERVER)
    job = jobs.start(**ENDLESS, sourcePort=4000, timeout=2000)
    wait_for_more(jobs, job)
    nft(lab, "input", "udp dport 4000 counter drop")
    wait_for_more(jobs, job, "lost")
    lab.run("nft", "insert rule inet lab input accept")
    jobs.wait(job, lambda row: [row["lostBackward"]] == counters(lab))
    assert manager(server).get("twamp.sessionsAccepted") == 1


def test_a_job_follows_its_key(lab):
    server = lab.agent(SERVER)
    jobs = Jobs(lab.agent(KEY))
    job = jobs.start(**ENDLESS, key=KEY_NAME)
    wait_for_more(jobs, job)
    assert jobs.agent.reload("")
    wait_for(lambda: not manager(server).get("twamp.connectionsOpen"))
    wait_for_more(jobs, job, "unsent")
    assert server.reload(SERVER.replace(SECRET, "new"))
    assert jobs.agent.reload(KEY.replace(SECRET, "new"))
    wait_for_more(jobs, job)


def test_settings(lab):
    agent = lab.agent(KEY, state=True)
    jobs = Jobs(agent)
    for words, settings in (("the encrypted mode needs a key", dict(twampMode="encrypted")),
                            ('there is no key "bob"', dict(key="bob")),
                            ("the least is 41", dict(sizeMax=40)),
                            ("the least is 112", dict(sizeMin=111, key=KEY_NAME)),
                            ("one size", dict(sizeMax=100)), ("one flow", dict(flows=2)),
                            ("no sink", dict(mode="sink")), ("protocol stamp", dict(ssid=1))):
        with refused(105, words):
            jobs.add(protocol="twamp", **settings)
    with refused(106, "not an allowed target"):
        jobs.add(protocol="twamp", host="192.0.2.1")
    with refused(105, "key is a setting of protocol"):
        jobs.add(key=KEY_NAME)

    kept = [jobs.add(protocol="twamp", persistent="true", **more) for more in (
        {}, dict(key=KEY_NAME), dict(key=KEY_NAME, twampMode="open"),
        dict(key=KEY_NAME, codec="g729"))]
    for _ in range(2):
        assert [(row["twampMode"], row["sizeMax"], row["ttl"])
                for row in (jobs.set(job, comment="x") for job in kept)] == [
            ("open", 64, 255), ("authenticated", 112, 255), ("open", 64, 255),
            ("authenticated", 112, 255)]
        jobs = Jobs(agent.restart())


def test_no_manager_can_read_a_secret(lab):
    agent = lab.agent(f"{SERVER}snmp listen 127.0.0.1\nsnmp config rocommunity public\n"
                      f"traf job a 127.0.0.1 protocol twamp key {KEY_NAME} duration 0", state=True)
    jobs = Jobs(agent)
    jobs.add(protocol="stamp", key=KEY_NAME, persistent="true")
    wait_for_more(jobs, 1)
    walk = lab.run("snmpbulkwalk", "-v2c", "-cpublic", "-m", "", "127.0.0.1", ".1").stdout
    saved = "".join(path.read_text("latin-1") for path in agent.state.iterdir())
    for text in repr(jobs.manager.get()), walk, saved:
        assert KEY_NAME in text and SECRET not in text and SECRET.encode().hex() not in text
    assert ".172.6.1.1.8.1 = STRING" in walk and SECRET not in agent.log


def test_a_job_is_a_jitter_operation_of_ip_sla(lab):
    jobs = Jobs(lab.agent(f"{SERVER}snmp listen 127.0.0.1\nsnmp config rocommunity public\n"
                          "snmp view rttmon"))
    jobs.run(**BRIEF)
    kind, round_trips = (f".1.3.6.1.4.1.9.9.42.1.{column}.1" for column in ("2.1.1.4", "5.2.1.1"))
    assert lab.run("snmpget", "-v2c", "-cpublic", "-m", "", "-Oqv", "127.0.0.1", kind,
                   round_trips).stdout.split() == ["9", "10"]


def test_mistakes_with_keys_quote_no_secret(lab):
    for text, words in (("traf key a sesame seeds", "double quotes"),
                        ("traf key a hex sesame", "pairs of hex digits"),
                        (f"traf key a {'sesame' * 43}", "1 to 256 octets"),
                        (f"traf key {'a' * 81} sesame", "1 to 80 octets"),
                        ("traf key a sesame#1", "comment"), ("traf key sesame", "too few"),
                        ("traf key a x\ntraf key a sesame", "earlier line"),
                        ("".join(f"traf key {n} sesame\n" for n in range(257)), "at most 256"),
                        ("traf job a ::1 protocol twamp key b\ntraf key a sesame",
                         'a.conf:1: traf job: there is no key "b"')):
        error = lab.run(program("hempd"), "-t", "-c", lab.file("a.conf", text), status=2).stderr
        assert words in error and "sesame" not in error


def test_tshark_decodes_both_ends(lab, jobs):
    def decode(**settings):
        with Tap() as tap:
            jobs.run(**dict(BRIEF, count=3), window=1, dscp=46, sourcePort=4000, **settings)
            wait_for(lambda: not manager(server).get("twamp.connectionsOpen"))
            capture = tap.save(lab.directory / "twamp.pcap")
        fields = ["_ws.col.Info", "_ws.malformed", *(f"twamp.{name}" for name in (
            "control.mode control.accept control.sender_port control.receiver_port "
            "control.padding_length control.type-p control.numsessions test.seq_number "
            "test.sender_seq_number test.sender_ttl test.receive_timestamp").split())]
        lines = lab.run("tshark", "-nr", capture, "-dudp.port==4000,twamp.test", "-Tfields",
                        "-Ytcp.len > 0 or udp", *(f"-e{field}" for field in fields)).stdout
        names = [field.rsplit(".", 1)[1] for field in fields]
        return [{name: value for name, value in zip(names, line.split("\t")) if value}
                for line in lines.splitlines()]

    server = lab.agent(f"{SERVER}twamp ports 5000-5000")
    packets = decode()
    assert not any("malformed" in packet for packet in packets)
    tests = [packet for packet in packets if packet["Info"] == "Measurement packet"]
    assert [packet for packet in packets if packet not in tests] == [
        dict(Info="Server Greeting"), dict(Info="Setup Response", mode="1"),
        dict(Info="Server Start, (OK)", accept="0"),
        {"Info": "Request Session", "sender_port": "4000", "receiver_port": "4000",
         "padding_length": "50", "type-p": "0x2e000000"},
        dict(Info="Accept Session, (OK)", accept="0", receiver_port="5000"),
        dict(Info="Start Sessions"), dict(Info="Start Sessions ACK, (OK)", accept="0"),
        dict(Info="Stop Session", accept="0", numsessions="1")]
    assert [(each["seq_number"], each["sender_seq_number"], each["sender_ttl"])
            for each in tests] == [
        fields for number in "012" for fields in ((number, "0", "0"), (number, number, "255"))]
    assert time.strftime("%Y") in tests[1]["receive_timestamp"]
    # With a key, all that follows these is encrypted.
    assert decode(twampMode="encrypted", key=KEY_NAME)[:3] == [
        packets[0], dict(packets[1], mode="4"), packets[2]]
