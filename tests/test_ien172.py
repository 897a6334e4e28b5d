"""The IEN 172 port, driven by a raw client."""

import itertools
import resource
import socket
import time

import pytest

from lab import ien172 as memo
from lab import snmp
from lab.core import wait_for
from lab.ien172 import Message, User, definition
from lab.reflect import counters, forge, manager, udp

CONFIG = """
traf listen 0.0.0.0
traf listen [::]
traf max-rate 500
echo listen 127.0.0.1
sink listen 127.0.0.1
"""
ILLEGAL_NUMBER = "Illegal job number"

SESSION_BITS = {"defined": {0}, "started": {0, 1}, "active": {0, 2}, "aborted": {0, 4}}
SESSION_TABLE = {
    #                    Defined    Started    Aborted    Active
    memo.START_SESSION: ["started", "s3", "started", "s3"],
    memo.ABORT_SESSION: ["aborted", "aborted", "s9", "aborted"],
    memo.END_SESSION: ["ended", "ended", "ended", "ended"],
}
JOB_BITS = {"defined": {0, 10}, "started": {0, 1, 10, 11}, "aborted": {0, 3, 10},
            "done": {0, 5, 10}}
JOB_TABLE = {
    #                Defined    Started    Aborted    Done
    memo.START_JOB: ["started", "j9", "started", "started"],
    memo.ABORT_JOB: ["aborted", "aborted", "j16", "aborted"],
    memo.END_JOB: ["ended", "ended", "ended", "ended"],
}
ERRORS = {"s3": "Session already started", "s9": "Session already aborted",
          "j9": "Job already started", "j16": "Job already aborted"}


@pytest.fixture
def agent(lab):
    return lab.agent(CONFIG)


def rows(agent, table):
    return manager(agent).get(f"traf.{table}")


def test_the_twelve_cells_of_the_session_table(agent):
    for over_udp, (command, row) in itertools.product((False, True), SESSION_TABLE.items()):
        for before, after in zip(("defined", "started", "aborted", "active"), row):
            user = User(udp=over_udp)
            job = user.run() if before == "active" else None
            if before in ("started", "aborted"):
                user.ask(memo.START_SESSION if before == "started" else memo.ABORT_SESSION)
            assert user.session_bits()[0] == SESSION_BITS[before]
            assert user.ask(command) == Message(command, error=ERRORS.get(after))
            if after == "ended":
                assert over_udp or user.is_closed()
                continue
            assert user.session_bits()[0] == SESSION_BITS[before if after in ERRORS else after]
            if job:
                gone = user.ask(memo.JOB_STATE, job).error == ILLEGAL_NUMBER
                assert gone == (after == "aborted")
            user.ask(memo.END_SESSION)
    assert len(rows(agent, "sessions")) == 1 and not rows(agent, "jobs")


def test_the_twelve_cells_of_the_job_table(agent):
    for over_udp, (command, row) in itertools.product((False, True), JOB_TABLE.items()):
        user = User(udp=over_udp)
        user.ask(memo.START_SESSION)
        for before, after in zip(("defined", "started", "aborted", "done"), row):
            job = user.assign(tenths=3 if before == "done" else 0, sink=True)
            if before != "defined":
                user.ask(memo.ABORT_JOB if before == "aborted" else memo.START_JOB, job)
            if before == "done":
                assert user.read() == Message(memo.COMPLETE, job)
            assert user.job_state(job)[0] == JOB_BITS[before]

            user.send(command, job, memo.JOB_STATE, job, memo.END_JOB, job)
            note = "Job done" if (before, after) == ("done", "aborted") else None
            assert user.read() == Message(command, job, error=ERRORS.get(after), note=note)
            state, _ = user.read(), user.read()
            if after == "ended":
                assert state == Message(memo.JOB_STATE, job, error=ILLEGAL_NUMBER)
            else:
                assert memo.bits(state.data[:2]) == JOB_BITS[before if after in ERRORS else after]


def test_greeting_versions_echo_and_unknown_opcodes(agent):
    user = User("::1")
    assert user.greeting.startswith("TRAF Limited Server.  Version 1 (")
    assert user.ask(memo.ECHO_REQUEST, 0xa5) == Message(memo.ECHO_RESPONSE, data=b"\xa5")
    assert user.session_bits() == ({0}, {2, 4, 7, 8})
    user.send(3)
    assert user.take(22) == b"\x83\x13Limited server only\0"
    for opcode in [4, 8, 9, 10, 15, 16, 17, *range(21, 256)]:
        reply = user.ask(opcode)
        assert (reply.opcode, reply.error) == (opcode & 0x3f, "Limited server only")
    for opcode in (memo.JOB_STATE, memo.START_JOB, memo.ABORT_JOB, memo.END_JOB, memo.RESET):
        assert user.ask(opcode, 9) == Message(opcode, 9, error=ILLEGAL_NUMBER)
    for version, age in ((0, "a newer"), (2, "an older")):
        user = User(greet=False)
        reply = user.ask(memo.set_time(version), bytes(20000))
        assert reply.error == f"Server using {age} version of the TRAF protocol"
        assert user.is_closed()


def test_messages_split_at_every_octet_or_joined(agent):
    request = memo.set_time() + definition(user_job=0x1234) + bytes([7, 0, 9, 6])
    for parts in ([bytes([octet]) for octet in request], [request]):
        user = User(greet=False)
        for part in parts:
            user.send(part)
            time.sleep(0.002)
        user.socket.shutdown(socket.SHUT_WR)
        replies = [user.read() for _ in range(5)]
        assert [reply.opcode for reply in replies] == [2, 13, 7, 1, 6]
        assert replies[1] == Message(memo.ASSIGN, 1, b"\x34\x12")
        assert user.is_closed()


def test_a_definition_reaches_the_tree_and_the_wire(agent):
    user = User()
    job = user.run(tenths=70000, udp=False, window=0, sizes=(100, 300),
                   comment=b"caf\xe9 \x1b[2J".ljust(80))
    wait_for(lambda: user.job_state(job)[1] >= {4, 7, 8}, "TCP to be open and used")
    assert 69000 < user.job_state(job)[2] <= 70000
    [row] = rows(agent, "jobs")
    assert row.items() >= {
        "protocol": "tcp", "mode": "echo", "host": "127.0.0.1", "port": 7, "duration": 7_000_000,
        "rate": 0, "window": 1, "sizeMin": 100, "sizeMax": 300, "state": "started",
        "comment": "caf\\xe9 \\x1b[2J"}.items()
    session = rows(agent, "sessions")[1]
    assert session["owner"] == "ien172 tcp 127.0.0.1:%d" % user.socket.getsockname()[1]
    assert (session["id"], session["state"]) == (row["session"], "active")
    agent.wait_log("jobStarted")
    assert counters(agent)["octetsSent"] >= 100


def test_an_unpaced_job_keeps_to_max_rate(agent):
    user = User()
    began = time.monotonic()
    user.run(sink=True)
    wait_for(lambda: counters(agent, 2)["received"] > 400)
    assert counters(agent, 2)["received"] <= 500 * (time.monotonic() - began) + 64


def test_the_internal_octets_of_a_connect_job(agent):
    user = User()
    job = user.assign(udp=False, echo_delay=False, sizes=(9, 0))
    assert user.ask(memo.JOB_STATE, job).data[4:30] == b"\xfe\x01" + b"\xff" * 24
    job = user.run(udp=False, echo_delay=False, tenths=3)
    assert user.read() == Message(memo.COMPLETE, job)
    octets, row = user.ask(memo.JOB_STATE, job).data, rows(agent, "jobs")[1]
    assert (row["protocol"], row["rate"]) == ("connect", 0) and row["sent"] > 0
    assert row["stateVector"] == octets
    for key, start, end in (("sent", 6, 12), ("lost", 12, 18), ("rttMin", 18, 22),
                            ("rttMean", 22, 26), ("rttMax", 26, 30)):
        assert int.from_bytes(octets[start:end], "little") == row[key]


def test_definitions_that_are_refused(agent):
    user = User()
    assert "traf target" in user.ask(definition("192.0.2.7")).error
    assert user.ask(definition(echo_delay=False)).error == "Limited server only"
    assert "49 days" in user.ask(definition(tenths=1 << 31)).error
    assert user.ask(definition(sizes=(200, 100))).error
    assert user.ask(definition(sizes=(64, 65535))).error
    assert not rows(agent, "jobs")
    assert sorted(user.assign() for _ in range(255)) == list(range(1, 256))
    assert user.ask(definition()).error == "No new jobs currently available"
    assert "session" in user.ask(memo.START_JOB, 1).error
    user.ask(memo.END_JOB, 77)
    assert user.assign() == 77


def test_errors_have_real_causes_and_wait_for_a_reset(lab):
    lab.ip("route add unreachable 192.0.2.0/24", "route add prohibit 198.51.100.0/24")
    lab.agent("traf listen 127.0.0.1\ntraf ports 7007 7009\ntraf target 0.0.0.0/0\n"
              "traf max-rate 100")
    user = User()
    for over_udp in (False, True):
        job = user.run(host="192.0.2.1", udp=over_udp)
        assert user.read() == Message(memo.ERROR, job, error="Dead foreign host")
    user.run()
    assert user.read().error.endswith("nothing listens on that UDP port")
    job = user.run(host="198.51.100.1", udp=False)
    assert user.read().error.startswith("Connection error: ")

    job = user.run(udp=False)
    assert user.read() == Message(memo.ERROR, job, error="TCP connection refused")
    assert user.job_state(job)[0] == JOB_BITS["aborted"] | {13}
    assert user.ask(memo.START_JOB, job).error.startswith("Job was aborted")
    user.send(memo.RESET, job)
    assert user.job_state(job)[0] == JOB_BITS["aborted"]

    with socket.create_server(("127.0.0.1", 7007)) as far_end:
        assert user.ask(memo.START_JOB, job) == Message(memo.START_JOB, job)
        with far_end.accept()[0] as connection:
            connection.recv(100)
    assert user.read() == Message(memo.ERROR, job, error="Unexpected connection close")

    with socket.create_server(("127.0.0.1", 7009)) as far_end:
        job = user.run(udp=False, sink=True)
        with far_end.accept()[0]:
            # Segments that cannot even leave make the kernel give up within a second or two.
            lab.run("sysctl", "net.ipv4.tcp_retries2=1")
            lab.run("nft", "add table ip cut; add chain ip cut out "
                    "{ type filter hook output priority 0; tcp dport 7009 drop; }")
            assert user.read().error.startswith("TCP send error: ")


def test_out_of_descriptors_a_job_gets_j5_and_users_wait(agent):
    user = User()
    limits = resource.prlimit(agent.pid, resource.RLIMIT_NOFILE)
    user.ask(memo.START_SESSION)
    user.ask(memo.END_JOB, user.run())
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    user.run(udp=False)
    assert user.read().error.startswith("TCP/UDP buffer unavailable")
    late = User(greet=False)
    agent.wait_log("cannot accept a connection")
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, limits)
    assert late.ask(memo.set_time()).note


def test_the_user_is_told_what_a_manager_does(lab):
    agent = lab.agent(CONFIG + snmp.EMBEDDED)
    for over_udp in (False, True):
        user = User(udp=over_udp)
        job = user.run()
        [row] = rows(agent, "jobs")
        for verb, opcode, note in (("abort", memo.ABORT_JOB, "Job was aborted"),
                                   ("start", memo.START_JOB, "Job was started by a manager"),
                                   ("end", memo.END_JOB, "Job was ended by a manager")):
            manager(agent).set(f"traf.jobs.{row['id']}", command=verb)
            assert user.read() == Message(opcode, job, note=note)
        job = user.run()
        snmp.Manager(lab).set(f"{snmp.SESSION}.3.{row['session']}", "i", 2)
        assert {(m.opcode, m.job) for m in (user.read(), user.read())} == {(19, job), (11, None)}
        agent.ctl("session", "end", row["session"])
        assert user.read() == Message(memo.END_SESSION, note="Session was ended by a manager")
        assert over_udp or user.is_closed()


def test_a_user_who_leaves_or_never_reads_harms_nobody(agent):
    deaf = User()
    deaf.run()
    deaf.socket.settimeout(0.5)
    deaf.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    with pytest.raises(TimeoutError):
        deaf.send(bytes([3]) * (50 << 20))
    other = User()
    other.run()
    other.send(definition()[:50])
    assert len(rows(agent, "jobs")) == 2
    deaf.socket.close()
    other.socket.close()
    wait_for(lambda: len(rows(agent, "sessions")) == 1 and not rows(agent, "jobs"))


def test_udp_sessions_belong_to_one_port_and_begin_with_the_time(agent):
    first, second = User("127.0.0.9", udp=True), User(udp=True, greet=False)
    job = first.assign()
    second.send(memo.START_SESSION)
    second.send(memo.set_time()[:4])
    assert second.ask(memo.set_time()).note
    second.send(definition()[:60])
    assert second.ask(memo.END_JOB, job).error == ILLEGAL_NUMBER
    assert second.session_bits() == ({0}, set())


def test_the_port_cannot_loop_with_an_echo_service(agent):
    with udp("127.0.0.1", 51) as echo:
        echo.send(memo.set_time())
        echo.send(echo.recv(100))
        wait_for(lambda: len(rows(agent, "sessions")) == 1)
    forge(51, 51, memo.set_time())
    User(udp=True).ask(memo.END_SESSION)
    wait_for(lambda: len(rows(agent, "sessions")) == 1)


def test_allow_and_ports_apply_at_once_on_reload(lab):
    lab.ip("addr add 192.0.2.1/32 dev lo")
    agent = lab.agent(CONFIG)
    assert User(source="192.0.2.1", greet=False).is_closed()
    User(source="192.0.2.1", udp=True, greet=False).send(memo.set_time())
    agent.wait_log('refused 192.0.2.1: no "traf allow" line', count=2)

    assert agent.reload(CONFIG + "traf allow 192.0.2.0/24\ntraf allow 127.0.0.1")
    stays = User()
    leavers = [User(source="192.0.2.1"), User(source="192.0.2.1", udp=True)]
    for user in (stays, *leavers):
        user.run()
    assert not agent.reload(CONFIG + "traf ports 0 9")
    assert agent.reload(CONFIG + "traf ports 7007 7009")
    for user in leavers:
        assert user.read() == Message(memo.END_SESSION, note="This host is no longer allowed")
    stays.assign(sink=True)
    assert [(job["state"], job["port"]) for job in rows(agent, "jobs")] == [
        ("started", 7), ("defined", 7009)]
    assert agent.stop() == 0
    assert stays.read() == Message(memo.END_SESSION, note="Server is shutting down")


def test_one_host_cannot_take_all_sessions(agent):
    crowd = [User(udp=True) for _ in range(512)]
    assert User(greet=False).is_closed()
    assert User(source="127.0.0.2").greeting
    for user in crowd:
        user.socket.close()
