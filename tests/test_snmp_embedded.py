"""The embedded agent: its lines, SNMPv3, the engine's id and boots, reload and isolation."""

import signal
import re
import socket

import pytest

from lab import hemp, program, snmp
from lab.snmp import JOB, P

ENGINE = ".1.3.6.1.6.3.10.2.1"
USER = 'snmp config createUser ops SHA-256 "open # sesame" AES privacy-1\n'
V3 = "snmp listen 127.0.0.1\nsnmp config rwuser ops priv\n" + USER


def v3(lab, level="authPriv", user="ops", password="open # sesame"):
    return snmp.Manager(lab, security=("-v3", "-l", level, "-u", user, "-a", "SHA-256", "-A",
                                       password, "-x", "AES", "-X", "privacy-1"))


def community(lab, name, target="127.0.0.1"):
    return snmp.Manager(lab, target, ("-v2c", "-c", name))


def test_v3_needs_the_user_the_password_and_privacy(lab):
    agent = lab.agent(V3)
    v3(lab).set(f"{JOB}.17.5", "i", 4, f"{JOB}.9.5", "s", "127.0.0.1")
    assert v3(lab).walk(f"{JOB}.9") == {"5": b"127.0.0.1"}
    for manager, told, logged in [
        (v3(lab, password="wrong password"), "Authentication failure", "Authentication failed"),
        (v3(lab, user="nobody"), "Unknown user name", "from 127.0.0.1: unknown user"),
        (v3(lab, level="authNoPriv"), "authorizationError", "no access at that security level"),
    ]:
        assert told in manager.run("snmpget", f"{P}.1.1.0", status=None).stderr
        agent.wait_log(logged)
    assert not community(lab, "public").answers(timeout=0.1)
    agent.wait_log("refused a request from 127.0.0.1: wrong community")
    assert "sesame" not in agent.log


def test_the_engine_keeps_its_id_and_counts_its_boots(lab):
    def engine():
        return list(v3(lab).walk(ENGINE).values())[:2]

    agent = lab.agent(V3, state=True)
    first, boots = engine()
    assert boots == 1
    agent.restart(signal.SIGKILL)
    assert engine() == [first, 2]

    assert agent.reload(V3 + "snmp config exactEngineID 0x80001f880461\n")
    assert "engine id has changed, and needs a restart" in agent.log
    assert engine() == [first, 2]
    for boots in 1, 2:
        agent.restart()
        assert engine() == [bytes.fromhex("80001f880461"), boots]


def test_v3_notifications_and_informs(lab):
    engine = "0x80001f880461"
    traps = snmp.TrapReceiver(lab, f"createUser -e {engine} nms SHA password-1 AES password-2")
    agent = lab.agent(f"""
        snmp config exactEngineID {engine}
        snmp config trapsess -v 3 -u nms -l authPriv -a SHA -A password-1 -x AES -X password-2 \
            127.0.0.1
        snmp config informsink 127.0.0.1 public
    """)
    assert traps.wait_event(0, count=2)[f"{P}.1.11.0"] == 0
    assert agent.reload()
    hemp.Manager(agent).create("traf.sessions")
    traps.wait_event(6, count=2)
    assert "warning" not in agent.log


def test_a_reload_revokes_and_grants_at_once(lab):
    traps = snmp.TrapReceiver(lab)
    old = V3 + "snmp config rocommunity old\nsnmp config sysLocation Rack 7, Zürich\n"
    new = V3.replace("open # sesame", "new password") + """
        snmp config rwcommunity new 127.0.0.1
        snmp config trap2sink 127.0.0.1 public
    """
    agent = lab.agent(old)
    assert community(lab, "old").get(".1.3.6.1.2.1.1.6.0") == "Rack 7, Zürich".encode()
    assert not agent.reload(new + "snmp config rouser ops secure")
    assert v3(lab).answers(timeout=20)

    assert agent.reload(new)
    assert not community(lab, "old").answers(timeout=0.1)
    assert not v3(lab).answers(timeout=20)
    assert v3(lab, password="new password").get(".1.3.6.1.2.1.1.6.0") == b""
    community(lab, "new").set(f"{snmp.SESSION}.6.2", "i", 4)
    traps.wait_event(6)

    assert agent.reload(new.replace("createUser ops", "createUser other"))
    assert not v3(lab, password="new password").answers(timeout=20)
    descriptors = agent.descriptors()
    assert agent.reload() and community(lab, "new").answers(timeout=20)
    assert agent.descriptors() == descriptors


def test_sources_views_and_the_address_of_a_reply(lab):
    lab.ip("addr add 2001:db8::7/128 dev lo nodad")
    lab.agent(f"""
        snmp listen 0.0.0.0
        snmp listen [::]
        snmp config rocommunity6 six ::1
        snmp config rocommunity far 192.0.2.0/24
        snmp config rocommunity narrow default -V some
        snmp config view some included {P}.1
        snmp config view some excluded {P}.1.2
        user nobody
    """)
    assert community(lab, "six", "udp6:[::1]").answers(timeout=20)
    assert not community(lab, "far").answers(timeout=0.1)
    seen = community(lab, "narrow").walk(".1.3")
    assert f"{P[5:]}.1.3.0" in seen and f"{P[5:]}.1.2.0" not in seen
    assert all(name.startswith(f"{P[5:]}.1.") for name in seen)

    for family, source, target, name in ((socket.AF_INET, "127.0.0.1", "127.0.0.9", b"narrow"),
                                         (socket.AF_INET6, "::1", "2001:db8::7", b"six")):
        body = b"\2\1\1\4" + bytes([len(name)]) + name + bytes.fromhex(
            "a112 020101 020100 020100 3007 3005 06012b 0500")
        request = bytes([0x30, len(body)]) + body
        with socket.socket(family, socket.SOCK_DGRAM) as manager:
            manager.bind((source, 0))
            manager.settimeout(20)
            for length in range(len(request) + 1):  # what is cut short gets no answer
                manager.sendto(request[:length], (target, 161))
            reply, sender = manager.recvfrom(2000)
        assert sender[0] == target and name + b"\xa2" in reply


def test_a_text_is_served_as_it_was_quoted(lab):
    lab.agent(snmp.EMBEDDED + 'snmp config sysLocation "#3, top shelf "')
    assert snmp.Manager(lab).get(".1.3.6.1.2.1.1.6.0") == b"#3, top shelf "


def test_an_error_of_net_snmp_reaches_the_log(lab):
    agent = lab.agent(snmp.EMBEDDED + "snmp config trap2sink 192.0.2.1 public")  # no route
    agent.wait_log("warning: snmp: .*(sendto|unreachable)")
    assert not re.search(r"snmp: $", agent.log, re.MULTILINE)


def test_net_snmp_reads_and_writes_nothing_of_the_system(lab):
    etc, var = lab.directory / "etc", lab.directory / "var"
    etc.mkdir()
    var.mkdir()
    for name in "snmp.conf", "snmpd.conf", "hempd.conf":
        (etc / name).write_text("rocommunity planted\nnonsense\n")
    deny = lab.file("deny", "ALL: ALL\n")
    agent = lab.agent(snmp.EMBEDDED + USER, mounts={
        "/etc/snmp": etc, "/var/lib/snmp": var, "/etc/hosts.deny": deny})
    assert snmp.Manager(lab).get(".1.3.6.1.2.1.1.2.0") == P
    assert "warning" not in agent.log
    assert not community(lab, "planted").answers(timeout=0.1)
    assert agent.stop() == 0
    assert list(var.iterdir()) == []


def test_wrong_lines_get_file_line_and_cause_and_show_no_secret(lab):
    cases = {
        "config rocomunity s3cret": 'did you mean "rocommunity"?',
        "config exec s3cret /bin/true": "the choices are rocommunity, ",
        "config rocommunity": "the community is missing",
        "config rocommunity s3cret 10.0.0.1/8": "no bit set past its length",
        "config rocommunity s3cret ::1": "the keyword that ends in 6",
        "config rocommunity s3cret default system": "the OID must be in numbers",
        "config rocommunity s3cret#more": "# starts a comment",
        "config createUser ops SHA": "the authentication pass phrase is missing",
        "config createUser ops SHA s3cret": "at least 8 characters",
        "config createUser ops s3cret-s3cret": "must be one of MD5|SHA",
        "config createUser ops SHA s3cret-one AES s3cret-two more": "too many words",
        "config access g \"\" any noauth exact all": "the write view is missing",
        "config trapsess -v 3 -Lf /dev/null host": "the options are",
        "config exactEngineID 0x80": "5 to 32 octets",
        "listen 127.0.0.1:99999": "99999",
        "agentx tcp:localhost:705": "Unix socket",
        "osi relay 127.0.0.1:1161 49.001": "odd number",
        "osi master 192.0.2.1": "loopback",
    }
    path = lab.file("bad.conf", "".join(f"snmp {line}\n" for line in cases))
    errors = lab.run(program("hempd"), "-t", "-c", path, status=2).stderr.splitlines()
    for number, (cause, error) in enumerate(zip(cases.values(), errors, strict=True), 1):
        assert f"bad.conf:{number}: snmp " in error and cause in error and "s3cret" not in error


@pytest.mark.parametrize("config, status, message", [
    ("snmp agentx /none\nsnmp listen 127.0.0.1", 2, 'conf:2: snmp listen: "snmp agentx" cannot go'),
    ("snmp listen 127.0.0.1\nsnmp osi master 127.0.0.1", 2, "conf:2: snmp osi master: this needs"),
    (V3 + "snmp config trap2sink udp:[::1", 1, "conf:4: snmp config: trap2sink: "),
    (V3.replace("127.0.0.1", "127.0.0.1:1161"), 1, "in use"),
], ids=["both ways", "no master", "bad sink", "port in use"])
def test_a_start_that_fails_names_the_cause(lab, config, status, message):
    agent = lab.agent(config, start=False)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 1161))
        assert message in lab.run(program("hempd"), "-c", agent.config_path, status=status).stderr
