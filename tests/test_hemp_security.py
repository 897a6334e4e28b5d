"""Passwords, keys, replays, the control socket, and what a reload revokes."""

import os
import pwd
import re
import resource
import signal
import socket
import stat
from unittest import mock

import pytest

from lab import SOURCE, hemp, program
from lab.clock import steady_clock
from lab.hemp import BEGIN, CREATE, GET, Key, Manager, Monitor, leaf, nest
from lab.traf import SO_TIMESTAMPNS, stamp_ns

KEY, READ_KEY = Key("noc"), Key("watch")
CONFIG = f"""
    hemp listen 127.0.0.1
    hemp password write s3cret-word
    {KEY.directive()}
    {READ_KEY.directive("read")}
"""
NAME = nest(1, leaf(1)) + GET
NEW_JOB = nest(3) + BEGIN + nest(2) + BEGIN + nest(1, leaf(9, "127.0.0.1")) + CREATE


def is_unanswered(manager, octets):
    """Requests are served in order, so a later one's reply shows that this had none."""
    manager.send(octets)
    return manager.request(NAME, password="s3cret-word", key=None).type == hemp.REPLY


def is_stale(octets):
    response = Manager("127.0.0.1", key=KEY).exchange(octets)
    return (response.type, response.id, response.key) == (hemp.PROTOCOL_ERROR, 0, None) and \
        response.error.code == 5


def test_failed_authentication_gets_no_reply_and_is_reported_at_a_bounded_rate(lab):
    monitor = Monitor()
    agent = lab.agent(CONFIG + monitor.directive)
    header = hemp.encode(hemp.HEADER, 1, 0, 7, b"") + nest(4, NEW_JOB)
    attempts = [
        hemp.message(NEW_JOB, password="guessed-word"),
        hemp.message(NEW_JOB, password="s3cret-wor"),
        hemp.message(NEW_JOB, password="guessed-word", link=2),
        hemp.message(NEW_JOB),
        hemp.message(NEW_JOB, password="", key=KEY),
        KEY.seal(header),
        nest(0, hemp.encode(hemp.BY_ENCRYPTION, 2, b""), header),
        nest(0, hemp.encode(hemp.BY_PASSWORD, 9, b"s3cret-word"), header),
    ]
    for udp in (False, True):
        manager = Manager("127.0.0.1", udp=udp)
        assert all(is_unanswered(manager, octets) for octets in attempts * 3)
        assert is_unanswered(manager, hemp.message(NAME, kind=hemp.EVENT))
    local = Manager(agent)
    assert local.get("traf.jobs") == []
    assert local.get("system.hemp.authFailures") == 48
    reports = [event for event in monitor.drain() if event.code == 10]
    assert 5 <= len(reports) == agent.log.count("authentication failed for 127.0.0.1") < 10
    assert reports[0].named(local)["system"]["hemp"] == {"authFailures": 1}
    assert "-wor" not in agent.log

    manager = Manager("127.0.0.1")
    with pytest.raises(EOFError):
        manager.exchange(attempts[0])


def test_keys_seal_requests_replies_and_events(lab):
    monitor = Monitor(key=READ_KEY)
    lab.agent(CONFIG + monitor.directive)
    assert monitor.wait("reboot").key is READ_KEY
    assert monitor.events[0].sections[2].raw == hemp.encode(hemp.BY_ENCRYPTION, 2, b"")
    for udp in (False, True):
        for options, sealer, code in (
                ({"key": KEY}, KEY, None),
                ({"key": READ_KEY}, READ_KEY, 106),
                ({"key": KEY, "reply_key": READ_KEY}, READ_KEY, None),
                ({"key": READ_KEY, "reply_key": KEY}, KEY, 106),
                ({"key": READ_KEY, "password": "s3cret-word"}, READ_KEY, None),
                ({"password": "s3cret-word", "reply_key": KEY}, KEY, None),
                ({"key": KEY, "reply_key": Key("unknown")}, KEY, 4)):
            response = Manager("127.0.0.1", udp=udp, **options).request(NEW_JOB)
            assert (response.key, response.error and response.error.code) == (sealer, code)

    good = hemp.message(NAME, key=KEY)
    for octets in (hemp.message(NAME, key=Key("noc")), hemp.message(NAME, key=Key("unknown")),
                   hemp.message(NAME, key=Key("", bytes(32))), KEY.seal(b"", kind=1),
                   good[:-1] + bytes([good[-1] ^ 1]), good[:30] + bytes([good[30] ^ 1]) + good[31:],
                   hemp.message(NAME, key=KEY, skew=-125), hemp.message(NAME, key=KEY, skew=140)):
        assert is_stale(octets)
    assert not is_stale(good) and is_stale(good)


def test_the_sealed_example_in_the_manual_opens(lab):
    page = (SOURCE / "docs/hemp.md").read_text()
    octets = bytes.fromhex(re.search(r"^    a0 54\n(    .*\n)+", page, re.MULTILINE)[0])
    key = Key("noc", bytes(range(32)))
    assert hemp.Message(octets, [key]).data.content == NAME
    assert "120 s behind" in Manager(lab.agent(key.directive())).exchange(octets).error.text


def test_a_stranger_gets_no_more_udp_octets_than_it_sent(lab):
    lab.agent(CONFIG)
    manager = Manager("127.0.0.1", key=KEY, udp=True)
    captured = manager.message(GET)
    assert len(manager.exchange(captured).raw) > 3 * len(captured)
    assert is_unanswered(manager, b"\xa0\x00") and is_unanswered(manager, bytes(20))
    other = Manager("127.0.0.1", udp=True, source="127.0.0.2")
    for octets in (captured, bytes(30), hemp.message(GET, key=Key("k")), nest(0, bytes(200))):
        response = other.exchange(octets)
        assert response.error and len(response.raw) <= len(octets)


def test_a_repeated_datagram_gets_the_first_reply_again(lab):
    agent = lab.agent(CONFIG)
    for options in ({"password": "s3cret-word"}, {"key": KEY}):
        manager = Manager("127.0.0.1", udp=True, **options)
        for request in (manager.message(NEW_JOB), manager.message(nest(1), GET)):
            assert len({manager.exchange(request).raw for _ in range(3)}) == 1
    assert len(Manager(agent).get("traf.jobs")) == 2
    assert Manager(agent).get("system.hemp.repeatedRequests") == 8

    # Whoever captured a request for a large reply cannot flood its sender with it.
    captured = manager.message(nest(1, *[leaf(2)] * 8000), GET)
    size = len(manager.exchange(captured).raw)
    for _ in range(512 * 1024 // size):
        manager.send(captured)
        assert len(manager.socket.recv(65536)) == size
    assert is_unanswered(manager, captured)


@steady_clock()
def test_a_request_sealed_at_the_instant_of_readiness_is_served(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(lab.directory / "notify"))
        systemd.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        systemd.settimeout(20)
        for _ in range(5):
            agent = lab.agent(CONFIG, env={**os.environ, "NOTIFY_SOCKET": systemd.getsockname()})
            word, control, _, _ = systemd.recvmsg(64, 64)
            with mock.patch("time.time", return_value=stamp_ns(control) / 1e9):
                request = hemp.message(NAME, key=KEY)
            assert word == b"READY=1"
            assert not Manager("127.0.0.1", key=KEY).exchange(request).error
            assert agent.stop() == 0 and systemd.recv(64) == b"STOPPING=1"


def test_no_request_runs_again_after_a_crash(lab):
    agent = lab.agent(CONFIG, state=True)
    manager = Manager("127.0.0.1", key=KEY)
    captured = [manager.message(NEW_JOB, skew=skew) for skew in (-100, 0, 110, *[60] * 20)]
    assert not any(manager.exchange(request).error for request in captured)
    for _ in range(2):
        agent.restart(signal.SIGKILL)
        assert all(map(is_stale, captured))
        manager = Manager("127.0.0.1", key=KEY)
        assert manager.get("traf.jobs") == []
        assert not manager.request(NAME, skew=90).error


@pytest.mark.parametrize("state", (False, True))
def test_with_nowhere_to_save_an_early_request_waits_for_its_time(lab, state):
    agent = lab.agent(CONFIG, state=state)
    if state:
        resource.prlimit(agent.pid, resource.RLIMIT_FSIZE, (1, 1))
    tcp, udp = (Manager("127.0.0.1", key=KEY, udp=udp) for udp in (False, True))
    assert "state" in tcp.request(NEW_JOB, skew=60).error.text
    captured = [tcp.message(NEW_JOB, skew=0.7) for _ in range(2)]
    udp.send(captured[0])
    udp.send(captured[0])
    assert not tcp.exchange(captured[1]).error and not udp.receive().error
    assert len(Manager(agent).get("traf.jobs")) == 2

    agent.restart(signal.SIGKILL)
    assert all(map(is_stale, captured))
    assert Manager("127.0.0.1", key=KEY).get("traf.jobs") == []


def test_a_reload_revokes_at_once(lab):
    agent = lab.agent(CONFIG + "hemp password write old")
    tcp, udp = (Manager("127.0.0.1", password="old", udp=udp) for udp in (False, True))
    sealed = Manager("127.0.0.1", key=KEY)
    cached, captured = udp.message(NAME), sealed.message(NAME)
    assert not (tcp.request(NAME).error or udp.exchange(cached).error or
                sealed.exchange(captured).error)

    assert agent.reload(CONFIG.replace(KEY.directive(), ""))
    assert is_unanswered(tcp, tcp.message(NAME)) and is_unanswered(udp, cached)
    assert sealed.request(NAME).error.code == 5

    assert agent.reload(CONFIG.replace(KEY.directive(), KEY.directive("read")) + "hemp listen ::1")
    assert is_stale(captured)
    assert Manager("127.0.0.1", key=KEY).request(NEW_JOB).error.code == 106
    assert '"hemp listen" has changed, and needs a restart' in agent.log


def test_a_wrong_line_is_explained_without_its_secret(lab):
    secret = KEY.secret.hex()
    lines = {
        "hemp password hunter2 write": '"read" or "write"',
        'hemp password read ""': "1 to 1024 octets",
        f"hemp key a write {secret[:-2]}": "64 hex digits",
        f"hemp key a {secret} write": '"read" or "write"',
        f"hemp key noc read {secret}": "same name",
        "event to 127.0.0.1 with noc": '"key NAME"',
        "control /" + "x" * 200: "1 to 107",
    }
    path = lab.file("bad.conf", "\n".join([KEY.directive(), *lines]), 0o644)
    errors = lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
    for number, (line, cause) in enumerate(zip(errors.splitlines(), lines.values(), strict=True)):
        assert f"bad.conf:{number + 2}: " in line and cause in line
    assert "hunter2" not in errors and secret[:16] not in errors

    path = lab.file("bad.conf", "\nevent to 127.0.0.1 key lost")
    assert 'bad.conf:2: event to: no "hemp key" line is named "lost"' in \
        lab.run(program("hempd"), "-t", "-c", path, status=2).stderr


def test_the_control_socket(lab):
    agent = lab.agent(start=False)
    agent.socket = str(lab.directory / "run/hempd/control")
    agent.configure("user nobody")
    agent.start()
    file, user = os.stat(agent.socket), pwd.getpwnam("nobody")
    assert (stat.S_IMODE(file.st_mode), file.st_uid, file.st_gid) == \
        (0o660, user.pw_uid, user.pw_gid)
    assert "another agent is using it" in \
        lab.run(program("hempd"), "-c", agent.config_path, status=1).stderr
    assert Manager(agent).create("traf.sessions")["owner"] == "local"

    agent.restart(signal.SIGKILL)
    assert not Manager(agent).request(NAME).error
    assert agent.stop() == 0 and not os.path.exists(agent.socket)

    precious = lab.file("run/hempd/control", "precious")
    assert "no socket" in lab.run(program("hempd"), "-c", agent.config_path, status=1).stderr
    assert precious.read_text() == "precious"
