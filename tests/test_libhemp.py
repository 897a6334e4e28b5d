"""libhemp, mostly through hempctl: transports, secrets, odd agents, many agents, and events."""

import json
import os
import re
import socket
import threading
import time

import pytest

from lab import BUILD, SOURCE, hemp
from lab.hemp import leaf, nest
from lab.hempctl import COMMAND as HEMPCTL

KEY = hemp.Key("noc")
LISTEN = f"hemp listen 127.0.0.1\nhemp listen [::1]\nhemp password write pw\n{KEY.directive()}\n"
MOCK = "127.0.0.1:1510"


def secret(lab, kind):
    return [f"--{kind}-file", lab.file(kind, KEY.directive() if kind == "key" else "pw")]


def in_background(function):
    threading.Thread(target=function, daemon=True).start()


def mock_agent(answer, hang_up=False):
    """Listens at MOCK. `answer` gives the octets that respond to a request."""
    listener = socket.create_server(("127.0.0.1", 1510))

    def serve(connection):
        with connection:
            while request := connection.recv(65536):
                connection.sendall(answer(hemp.Message(request, (KEY,))))
                if hang_up:
                    break

    def accept():
        with listener:
            while True:
                connection = listener.accept()[0]
                threading.Thread(target=serve, args=[connection], daemon=True).start()
    in_background(accept)


def reply(request, data, **options):
    return hemp.message(data, request.id, hemp.REPLY, **options)


def test_an_agent_answers_or_the_failure_names_its_cause(lab):
    version = hemp.Manager(lab.agent(LISTEN)).get("system.version")
    for kind, way in (("password", ["-H", "localhost"]), ("key", ["-H[::1]:151"])):
        result = lab.run(*HEMPCTL, "get", *way, "system.version", *secret(lab, kind))
        assert (result.stdout, result.stderr) == (version + "\n", "")

    wrong_password = ["--password-file", lab.file("wrong", "guess")]
    wrong_key = ["--key-file", lab.file("wrong.key", hemp.Key("noc").directive())]
    for arguments, status, words in [
        (["-S", lab.directory / "absent"], 3, "is hempd running"),
        (["-H", "127.0.0.1:9"], 3, "127.0.0.1:9: Connection refused"),
        (["-H", "127.0.0.1:9", "--udp"], 3, "127.0.0.1:9: Connection refused"),
        (["-H", "192.0.2.1"], 3, "Network is unreachable"),
        (["-H", "absent.invalid"], 3, 'cannot resolve the host "absent.invalid"'),
        (["-H", "127.0.0.1"], 3, "none was given"),
        (["-H", "127.0.0.1", *wrong_password], 3, "the password may be wrong"),
        (["-H", "::1", "--udp", "--agent-timeout", "0.2s", *wrong_password], 3, "may be wrong"),
        (["-H", "127.0.0.1", *wrong_key], 1, 'did not accept the key "noc"'),
    ]:
        assert words in lab.run(*HEMPCTL, *arguments, "get", "system", status=status).stderr


@pytest.mark.plain
def test_secrets_as_people_save_them(lab):
    lab.agent(LISTEN + 'hemp password read "a b#c"')

    def get(option, content, status=0, mode=0o600):
        return lab.run(*HEMPCTL, "-H", "::1", option, lab.file("secret", content, mode), "get",
                       "system.name", status=status).stderr
    assert get("--password-file", "pw\r\n".encode("utf-16")) == ""
    assert get("--password-file", b'# caf\xe9\n\t"a b#c" ') == ""
    assert get("--key-file", f"\ufeffnoc\u00a0{KEY.secret.hex().upper()}") == ""
    assert "chmod 600" in get("--key-file", KEY.directive().replace("hemp key", "HEMP Key"),
                              mode=0o644)
    assert "secret:1: # starts a comment" in get("--password-file", "a b#c", status=2)
    assert "secret:2: a second password" in get("--password-file", "pw\npw", status=2)
    assert "holds no key" in get("--key-file", "# none\n", status=2)
    cut = get("--key-file", KEY.directive()[:-1], status=2)
    assert "secret:1: a key is 64 hex digits" in cut and KEY.secret.hex()[:8] not in cut


@pytest.mark.parametrize("kind", ["password", "key"])
def test_a_create_over_udp_survives_loss_and_runs_once(lab, kind):
    agent = lab.agent(LISTEN)
    # They stay open, since a slow reply draws a third request.
    front, back = (lab.cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                   for _ in range(2))
    front.bind(("127.0.0.1", 1510))
    back.connect(("127.0.0.1", 151))

    def lose_the_first_reply():
        for lost in (True, False):
            request, manager = front.recvfrom(65536)
            back.send(request)
            response = back.recv(65536)
            front.sendto(hemp.message(b"", 1, hemp.REPLY) if lost else response, manager)
    in_background(lose_the_first_reply)
    assert lab.run(*HEMPCTL, "--udp", "-H", MOCK, *secret(lab, kind), "--agent-timeout", "20",
                   "job", "add", "127.0.0.1").stdout == "1\n"
    assert len(hemp.Manager(agent).rows("traf.jobs", "id")) == 1


NAME = nest(1, leaf(1, "mock"))


@pytest.mark.parametrize("kind, answer, words", [
    ("password", lambda request: b"SSH-2.0-OpenSSH\r\n", "does not speak HEMP"),
    ("password", lambda request: reply(request, NAME)[:-2], "in the middle of its reply"),
    ("password", lambda request: hemp.message(NAME, 5, hemp.REPLY), "no reply to this request"),
    ("password", lambda request: reply(request, b"\xa1\x80" * 99), "nested too deeply"),
    ("key", lambda request: reply(request, NAME), "not sealed"),
    ("key", lambda request: reply(request, NAME, key=hemp.Key("noc")), "another key"),
    ("key", lambda request: request.raw, "no reply to this request"),
])
def test_an_unsound_reply_is_not_believed(lab, kind, answer, words):
    mock_agent(answer, hang_up=True)
    result = lab.run(*HEMPCTL, "-H", MOCK, *secret(lab, kind), "get", "system.name", status=3)
    assert words in result.stderr and not result.stdout


def attributes(number, name, syntax):
    made = nest(2, leaf(0, number), leaf(1, 2), leaf(2, f"Made up. [syntax: {syntax}]"),
                leaf(3, name))
    return b"\x62" + made[1:]


def test_objects_that_only_the_agent_knows(lab):
    requests = []

    def answer(request):
        requests.append(request.data.content)
        if hemp.GET_ATTRIBUTES in request.data.content:
            return reply(request, attributes(77, "fans", "dictionary") + nest(
                77, attributes(1, "mood", "enumeration; values: calm(1) loud(2)")))
        return reply(request, NAME if b"\xa1" in request.data.content else nest(77, leaf(1, 2)))
    mock_agent(answer)
    assert lab.run(*HEMPCTL, "-H", MOCK, "get", "system.name").stdout == "mock\n"
    assert len(requests) == 1
    assert lab.run(*HEMPCTL, "-H", MOCK, "get", "fans.mood").stdout == "loud\n"
    assert json.loads(lab.run(*HEMPCTL, "-H", MOCK, "--json", "get").stdout) == \
        {"fans": {"mood": "loud"}}
    assert "fans.mood [1]  enumeration" in lab.run(*HEMPCTL, "-H", MOCK, "describe").stdout


def test_csv_text_is_never_a_formula(lab):
    texts = ["=1+1", " +x", "-2", '@"a",b', "\t=1", "plain"]
    runs = nest(4, *(nest(1, leaf(43, text)) for text in texts))
    mock_agent(lambda request: reply(request, nest(
        3, nest(2, nest(1, leaf(1, 1))) if b"\xa2\x00" in request.data.content else runs)))
    lines = lab.run(*HEMPCTL, "-H", MOCK, "job", "history", "1", "--csv").stdout.splitlines()
    assert [line.strip(",") for line in lines[1:]] == [
        '"\'=1+1"', '"\' +x"', '"\'-2"', '"\'@""a"",b"', r'"\x09=1"', '"plain"']


def test_a_silent_agent_holds_up_nobody(lab):
    lab.agent(LISTEN.replace("127.0.0.1", "0.0.0.0"))
    hosts = [f"127.0.1.{n}" for n in range(1, 9)] + [f"[::1]:{151:0{n}}" for n in (3, 4)]
    options = [*secret(lab, "key"), *(f"-H{host}" for host in hosts)]
    with socket.create_server(("127.0.0.1", 1510)):
        run = lab.spawn(*HEMPCTL, "-H", MOCK, *options, "--agent-timeout", "1m", "get",
                        "traf.nextJobId")
        run.wait_log(r"^\S+ +1$", len(hosts))
        assert run.running
    assert run.wait() == 3

    answers = json.loads(lab.run(*HEMPCTL, "-H", MOCK, *options, "--json", "job", "list",
                                 status=3).stdout)
    assert {answer["agent"] for answer in answers if answer.get("result") == []} == set(hosts)
    assert [(answer["agent"], answer["status"]) for answer in answers if "error" in answer] == \
        [(MOCK, 3)]
    assert lab.run(*HEMPCTL, *options, "job", "show", "0", status=2).stderr.count("\n") == 1


def monitor(lab, *options):
    process = lab.spawn(*HEMPCTL, "events", *options)
    process.wait_log("listening")
    return process


def event(number, text="made up", **options):
    header = hemp.encode(hemp.EVENT_HEADER, 2, int(time.time() * 1000), text)
    return hemp.message(header, number, hemp.EVENT, **options)


def test_events_of_an_agent_by_unicast_and_multicast(lab):
    lab.ip("route add 224.0.0.0/4 dev lo")
    monitors = [monitor(lab, *listen, "--json", "--count", "2", *secret(lab, "key"))
                for listen in ([], ["--listen", "239.1.1.1:1510"])]
    manager = hemp.Manager(lab.agent(
        f"{KEY.directive()}\nevent to [::1] key noc\nevent to 239.1.1.1:1510 key noc"))
    manager.create("traf.jobs", host="127.0.0.1")
    manager.delete("traf.jobs", id=1)
    for events in monitors:
        assert events.wait() == 0
        reboot, ended = map(json.loads, events.log.splitlines()[1:])
        assert (reboot["id"], reboot["name"], reboot["key"]) == (0, "reboot", "noc")
        assert (ended["name"], ended["missed"]) == ("jobEnded", 0)
        assert ended["objects"]["traf"]["jobs"][0]["host"] == "127.0.0.1"


def test_gaps_are_named(lab):
    events = monitor(lab)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for number in (3, 4, 6, 10):
            sender.sendto(event(number, "a\x1b[2Jb"), ("127.0.0.1", 151))
    events.wait_log("#10")
    assert re.findall("gap: (.*)", events.log) == ["missed event 5", "missed 3 events, 7 to 9"]
    assert "\x1b" not in events.log
    assert "port" in lab.run(*HEMPCTL, "events", status=2).stderr
    assert events.stop() == 0


def test_a_monitor_with_a_key_takes_only_what_is_genuine(lab):
    events = monitor(lab, *secret(lab, "key"))
    genuine = event(1, key=KEY)
    rejected = [
        (genuine, "replay of an earlier"),
        (event(2), "not sealed"),
        (event(2, key=hemp.Key("noc")), "forged"),
        (genuine[:-1] + bytes([genuine[-1] ^ 1]), "forged"),
        (event(2, key=hemp.Key("other")), 'key "other"'),
        (event(2, key=KEY, skew=-200), "120 s off"),
        (hemp.message(b"", 2, key=KEY), "not an event"),
        (b"noise", "rejected"),
    ]
    for octets in [genuine, *(octets for octets, _ in rejected), event(2, key=KEY)]:
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(octets, ("127.0.0.1", 151))
    events.wait_log("#2")
    lines = events.log.splitlines()
    assert "#1" in lines[1] and len(lines) == len(rejected) + 3
    assert all(words in line for (_, words), line in zip(rejected, lines[2:]))


@pytest.mark.plain
def test_the_example_builds_against_an_installed_library(lab):
    root = lab.directory / "root"
    lab.run("make", "-C", BUILD, f"DESTDIR={root}", "install-libLTLIBRARIES",
            "install-includeHEADERS", "install-pkgconfigDATA", "install-dist_examplesDATA")
    library = next(root.rglob("libhemp.so"))
    environment = {**os.environ, "PKG_CONFIG_PATH": str(library.parent / "pkgconfig"),
                   "PKG_CONFIG_SYSROOT_DIR": str(root), "LD_LIBRARY_PATH": str(library.parent)}
    flags = lab.run("pkg-config", "--cflags", "--libs", "hemp", env=environment).stdout.split()
    lab.run("cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror",
            next(root.rglob("run_job.c")), "-o", "run_job", *flags, cwd=lab.directory)

    agent = lab.agent("echo listen 127.0.0.1")
    result = lab.run(lab.directory / "run_job", "127.0.0.1",
                     env={**environment, "HEMPD_SOCKET": agent.socket})
    assert result.stdout.startswith("done: 20 sent, 0 lost")
    assert agent.json("job", "list") == []

    exported = re.findall(r" T (\w+)@@HEMP_\d", lab.run("nm", "-D", library).stdout)
    declared = re.findall(r"^(?!typedef)\w.*\b(hemp_\w+)\(",
                          (SOURCE / "hemp/client/hemp.h").read_text(), re.MULTILINE)
    assert sorted(exported) == sorted(declared)
