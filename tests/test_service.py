"""Each directive does its main job under the systemd unit, run by systemd itself."""

import os
import re
import textwrap

import pytest

from lab import SOURCE, hemp, osi, program, snmp, wait_for, web
from lab import ien172 as memo
from lab import thinwire as tw
from lab.clnping import ping
from lab.frr import Frr
from lab.machine import blocks
from lab.reflect import udp
from lab.services import Authority, dnsmasq, nginx
from lab.systemd import Container, Service
from lab.traf import SERVICES, Jobs

pytestmark = pytest.mark.plain  # LeakSanitizer needs ptrace

A, B, C = osi.nsap(1), osi.nsap(2), osi.nsap(3, area=2)


@pytest.fixture
def container(lab):
    """At the end, the agent must stop well. It cannot if it has made a call that is refused."""
    with Container(lab) as container:
        yield container
        print(container.sh("cat /run/hempd.log"))
        assert container.sh("systemctl stop hempd; systemctl show -p Result hempd") == \
            "Result=success\n"


def start(container, config):
    return Service(container, config).systemctl("start")


def test_every_directive_is_tried_here(lab):
    usage = lab.run(program("hempd"), "--help").stdout.split("hempd.conf(5):")[1]
    directives = re.findall(r"^  ([a-z]+(?: [a-z-]+(?= [^|]))*)", usage, re.MULTILINE)
    stock = re.sub("#.*", "", Service.stock())
    tried = (SOURCE / "tests/test_service.py").read_text() + SERVICES + snmp.EMBEDDED + stock
    assert [each for each in directives if f"{each} " not in tried] == []


def test_jobs_reflectors_and_saved_state(lab, container):
    container.write("/etc/hosts", "127.0.0.1 near.test\n")
    agent = start(container, SERVICES + "stamp mode stateless\ntraf max-rate 5000\n"
                  "traf max-history 500\nevent keep 100\n"
                  "traf max-bit-rate 100M\ntraf job standing near.test count 3 rate 100")
    jobs = Jobs(agent)
    assert jobs.wait(jobs.all("id")[0]["id"], state="done")["received"] == 3
    for protocol in "udp", "tcp", "stamp", "connect", "icmp":
        for host in "127.0.0.1", "::1":
            assert jobs.run(host=host, protocol=protocol, count=3, rate=100)["received"] == 3
    assert jobs.run(mode="sink", count=3, rate=100)["sent"] == 3
    kept = jobs.add(persistent=True, comment="kept")
    assert Jobs(agent.systemctl("restart")).get(kept)["comment"] == "kept"
    assert container.sh("ps -o user= -C hempd; stat -c %G /run/hempd/control") == "hempd\nhempd\n"


def test_traces_dns_and_https(lab, container):
    authority = Authority(lab)
    dnsmasq(lab, "--host-record=www.test,127.0.0.1")
    nginx(lab, f"server {{ listen 443 ssl; {authority.issue('www.test', 9)} return 200; }}")
    container.write("/etc/hempd/ca.pem", authority.path.read_text())
    jobs = Jobs(start(container, "traf ca /etc/hempd/ca.pem"))
    for kind in [*(dict(protocol="trace", method=method) for method in ("icmp", "udp", "tcp")),
                 dict(protocol="dns", query="www.test", flows=2),
                 dict(protocol="http", host="https://127.0.0.1/")]:
        assert jobs.run(count=2, rate=50, **kind)["received"] == 2


def test_lists_history_and_the_status_page(lab, container):
    lab.run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=probe.test",
            "-keyout", lab.directory / "tls.pem", "-out", lab.directory / "tls.pem")
    container.write("/etc/hempd/tls.pem", (lab.directory / "tls.pem").read_text())
    container.write("/etc/hempd/hosts.csv", "name,host\nlisted,127.0.0.2\n")
    container.write("/etc/hempd/fleet.csv", "name,host\nown,127.0.0.1\nother,127.0.0.3\n")
    agent = start(container, """
        traf list hosts.csv protocol icmp count 2 interval 500ms
        traf mesh fleet.csv protocol icmp count 2 interval 500ms
        traf history 30d 10M
        http listen 127.0.0.1
        http allow 127.0.0.1
        http host other.test
        http tls /etc/hempd/tls.pem /etc/hempd/tls.pem
        http password hush""")

    def get(path):
        return lab.run("curl", "-sSfk", "--compressed", "-u", ":hush", "-H", "Host: other.test",
                       f"https://127.0.0.1:{web.PORT}/{path}").stdout

    wait_for(lambda: "rttP25" in get("api/history?name=listed"), "a period on disk")
    assert re.findall(r'hempd_job_health\{name="(\w+)', get("metrics")) == ["listed", "other"]
    assert "Dygraph" in get("dygraph.js")
    agent.systemctl("reload")
    agent.systemctl("restart")
    assert "rttP25" in get("api/history?name=listed")


def test_twamp_and_authenticated_stamp(container):
    jobs = Jobs(start(container, SERVICES + """
        traf key noc hush
        stamp authentication required
        stamp cos deny
        twamp listen 127.0.0.1
        twamp allow 127.0.0.0/8
        twamp ports 20000-20009
        twamp modes authenticated encrypted
        twamp max-connections 10
        twamp max-sessions 10
        twamp max-rate 1000
        twamp max-session-rate 1000
        twamp idle 1m"""))
    for kind in dict(protocol="stamp", tlvs="both"), dict(protocol="twamp", twampMode="encrypted"):
        assert jobs.run(key="noc", count=3, rate=100, **kind)["received"] == 3


def test_the_log_says_that_the_clock_may_not_be_read(container):
    container.write("/run/units/hempd.service.d/older.conf",
                    "[Service]\nSystemCallFilter=~@clock\nSystemCallErrorNumber=EPERM\n")
    agent = start(container, SERVICES)
    for _ in range(2):
        job = Jobs(agent).run(protocol="stamp", count=3, rate=100)
        assert job["received"] == 3 and "delayForward" not in job
    assert len(re.findall("adjtimex.*not permitted.*one-way delay", agent.log)) == 1


def test_the_raw_echo(lab, container):
    start(container, "echo reflect mirror0")
    lab.ip("addr add 192.0.2.1/24 dev mirror0")
    with udp("192.0.2.7", 7) as client:
        client.send(b"back")
        assert client.recv(100) == b"back"


def test_managers_events_and_a_reload(lab, container):
    key, monitor, traps = hemp.Key("ops"), hemp.Monitor(), snmp.TrapReceiver(lab)
    config = snmp.EMBEDDED + SERVICES + textwrap.dedent(f"""
        hemp listen 127.0.0.1
        hemp key ops write {key.secret.hex()}
        event to 127.0.0.1:{monitor.port}
        snmp config createUser ops SHA-256 password-1 AES password-2
        snmp config rouser ops priv
        snmp view rttmon
        snmp view disman
        traf listen 127.0.0.1
        traf allow 127.0.0.1
        traf ports 7 9
    """)
    agent = start(container, config)
    assert hemp.Manager("127.0.0.1", key=key).get("system.name")
    assert snmp.Manager(lab, security="-v3 -l authPriv -u ops -a SHA-256 -A password-1 -x AES "
                        "-X password-2".split()).answers(timeout=20)
    user = memo.User()
    user.run(tenths=1)
    assert user.read().opcode == memo.COMPLETE
    monitor.wait("jobDone")
    traps.wait_event(2)
    agent.configure(config + "hemp password read word")
    agent.systemctl("reload").wait_log("reloaded /etc")
    assert hemp.Manager("127.0.0.1", password="word", udp=True).get("system.name")


def test_the_manuals_steps_join_debians_stock_snmpd(lab, container):
    if container.sh("dpkg --verify snmpd | grep /etc/snmp/ || true"):
        pytest.skip("this machine's snmpd.conf is not the stock one")
    container.sh("rm -rf /var/agentx; cp /lib/systemd/system/snmpd.service /run/units\n"
                 "systemctl start snmpd")
    assert container.sh("stat -c %a /var/agentx") == "700\n"
    agent = start(container, "snmp agentx /var/agentx/master")
    agent.wait_log("no permission to use the AgentX socket .*chmod 755 /var/agentx")

    agent.configure(f"osi address {A} interface lo\nsnmp osi master 127.0.0.1\n"
                    f"snmp osi relay 127.0.0.1:1161 {A}")
    container.sh(blocks("docs/snmp.md")[0])
    for target in "127.0.0.1", "127.0.0.1:1161":
        manager = snmp.Manager(lab, target, ("-v2c", "-c", "public")).wait()
        assert manager.walk(f"{snmp.CLNS}.1.21.1.1") == {snmp.index(A): osi.octets(A)}
    container.sh("systemctl restart snmpd")
    manager.wait()


def test_clnp_is_sent_and_forwarded(lab, container):
    west, east = lab.host(), lab.host()
    lab.link("west", west, "eth0")
    lab.link("east", east, "eth0")
    container.write("/etc/hempd/names", f"{C} far\n")
    agent = start(container, f"""
        osi address {B} interface west
        osi address {B} interface east
        osi forwarding on
        osi route 49.0002 via {C} interface east
        osi hello-interval 10s
        osi holding-time 1m
        osi suggested-interval 10s
        osi redirect-time 30s
        osi share-end-systems off
        osi hosts /etc/hempd/names
        osi target 49""")
    ends = [host.agent(f"osi address {own} interface eth0") for host, own in ((west, A), (east, C))]
    for end in ends:
        osi.wait_neighbor(end, B)
    assert ping(ends[0], C)["received"] == ping(agent, "far")["received"] == 1
    assert Jobs(agent).run(host="far", protocol="clnp", count=2, rate=100)["received"] == 2


@pytest.mark.skipif(not os.path.exists("/usr/lib/frr/isisd"), reason="FRR is not installed")
def test_the_manuals_steps_give_routes_from_frr(lab):
    far = lab.host()
    lab.link("eth0", far, "eth0", "10.0.1.1/24", "10.0.1.2/24")
    line = {"eth0": [" isis network point-to-point"]}
    near = Frr(lab, "a", A, line, "level-2-only").start()
    Frr(far, "c", C, line, "level-2-only").start()
    with Container(lab, {"/run/frr": near.directory}) as container:
        agent = start(container, f"osi address {A} interface eth0\nosi frr a")
        agent.wait_log("permission denied")
        container.sh(blocks("docs/frr.md")[0])
        wait_for(lambda: "49.0002" in agent.ctl("show", "osi", "routes", "isis").stdout,
                 "the route", timeout=60, interval=0.3)


def test_serial_links(lab, container):
    lines = [tw.Line(lab) for _ in range(3)]
    ip, gateway, client = (f"--baud {line.baud} {os.path.realpath(line.near)}" for line in lines)
    start(container, f"""
        thinwire ip --tun tw0 --address {tw.NEAR}/30 {ip}
        thinwire gateway {gateway}
        thinwire client --forward 8001:127.0.0.1:7 {client}
        echo listen 0.0.0.0""")
    far = lab.host()
    far.agent("echo listen 0.0.0.0")
    for line, words in zip(lines, (f"ip --tun tw0 --address {tw.FAR}/30",
                                   "client --forward 8002:127.0.0.1:7", "gateway")):
        tw.start(far, *words.split(), line.far).wait_log("link up")
    for connection in tw.connect(lab, 7, tw.FAR), tw.connect(lab, 8001), tw.connect(far, 8002):
        connection.sendall(b"across")
        assert tw.receive(connection, 6) == b"across"


def test_a_usb_adapter_is_allowed_before_its_driver_has_loaded(container):
    # No driver has these numbers, so an open that systemd lets through finds no device.
    devices = {"ttyUSB255": "188 255", "ttyACM255": "166 255", "other": "240 255"}
    container.sh("".join(f"mknod -m 666 /dev/{name} c {numbers}\n"
                         for name, numbers in devices.items()))
    agent = start(container, "thinwire gateway " + " ".join(f"/dev/{name}" for name in devices))
    agent.wait_log("ttyUSB255: cannot open the device: No such device")
    agent.wait_log("ttyACM255: cannot open the device: No such device")
    agent.wait_log("other: cannot open the device: Operation not permitted; .*DeviceAllow")
