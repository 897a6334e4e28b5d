"""The HTTP server's guards and limits, and /metrics."""

import base64
import contextlib
import gzip
import json
import shutil
import socket
import time
import urllib.parse

import pytest

from lab import SOURCE, program, snmp, thinwire, wait_for
from lab.traf import SERVICES, FarEnd, Jobs
from lab.web import LISTEN, PORT, api, get, metrics, samples

MANY = 3000
MANY_JOBS = "".join(f"traf job j{n} 127.0.0.1 count 1\n" for n in range(MANY))
PATHS = ["/", "/app.js", "/metrics", "/api/agent", "/api/jobs", "/api/job?id=1", "/api/events",
         "/api/history?id=1", "/api/routes", "/api/neighbors"]


def connect(request=b"", source="127.0.0.1"):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.settimeout(40)
    client.bind((source, 0))
    client.connect(("127.0.0.1", PORT))
    client.sendall(request)
    return client


def read_all(client):
    """Until the server closes the connection."""
    chunks = []
    with client, contextlib.suppress(ConnectionResetError):
        while chunk := client.recv(1 << 20):
            chunks.append(chunk)
    return b"".join(chunks)


def request(path, *headers, version="1.1"):
    return "\r\n".join([f"GET {path} HTTP/{version}", "Host: localhost", *headers, "\r\n"]).encode()


def test_the_series_are_those_of_snmp_and_pass_promtool(lab):
    line = thinwire.Line(lab)
    agent = lab.agent(LISTEN + snmp.EMBEDDED + SERVICES + f"""
        thinwire gateway {lab.directory}/unplugged {line.near}
        traf job near 127.0.0.1 protocol stamp count 20 labels site=zrh codec g711
        traf job bulk 127.0.0.1 protocol tcp count 20 rate 1000
        traf job void 127.0.0.1 port 9 count 20 rate 1000 timeout 50ms
        twamp listen 127.0.0.1
        traf key noc hush
        traf job session 127.0.0.1 protocol twamp key noc count 7 rate 100
        traf job sink 127.0.0.1 mode sink count 1""", state=True)
    jobs = Jobs(agent)
    nameless = jobs.run(count=3)["id"]
    jobs.wait_all(lambda job: job["state"] == "done")
    snmp.Manager(lab).wait()
    text = get("/metrics").body.decode()
    lab.run("promtool", "check", "metrics", input=text)

    ours = samples(text)
    theirs = [each for each in samples(snmp.Exporter(lab).scrape()) if "hempd_" in each[0]]
    assert len(theirs) > 150
    for name, labels, value in theirs:
        labels.pop("id" if labels.get("name") else "name", None)
        [own] = [number for each, have, number in ours
                 if each == name and labels.items() <= have.items()]
        assert own == pytest.approx(value) or name == "hempd_link_sent_bytes_total", (name, labels)

    assert [labels for name, labels, _ in ours if name == "hempd_job_up"] == [
        dict(name="near", host="127.0.0.1", protocol="stamp", site="zrh"),
        dict(name="bulk", host="127.0.0.1", protocol="tcp"),
        dict(name="void", host="127.0.0.1", protocol="udp"),
        dict(name="session", host="127.0.0.1", protocol="twamp"),
        dict(id=str(nameless), host="127.0.0.1", protocol="udp")]
    assert metrics(name="near")["hempd_job_latest_mos"] == jobs.latest(1)["mos"] / 100
    assert metrics(service="stamp", address="127.0.0.1:862")[
        "hempd_reflector_replied_packets_total"] == 20
    assert metrics()["hempd_twamp_replied_packets_total"] == 7
    manual = (SOURCE / "docs/prometheus.md").read_text()
    assert {name for name, _, _ in ours if not any(
        f"`{name.removeprefix(f'hempd_{prefix}')}`" in manual or f"`{name}`" in manual
        for prefix in ("job_", "reflector_", "twamp_", "history_"))} == set()


def test_the_osi_counters(lab):
    own = "49.0001.0000.0000.0001.00"
    agent = lab.agent(LISTEN + f"osi address {own} interface lo")
    lab.run(program("clnping"), "-S", agent.socket, "-n", "-c", 3, "-i", "0.2", own)
    delivered = agent.json("get", "clns.clnp")["clnpInDelivers"]
    assert metrics(counter="clnpInDelivers") == {"hempd_clnp_total": delivered} and delivered >= 3


def test_the_histogram_counts_each_round_trip_once_over_all_runs(lab):
    def answer(packet):
        seen.append(packet)
        if len(seen) % 5 == 0:
            time.sleep(0.12)
        return [packet]

    def buckets(name):
        text = get("/metrics").body.decode()
        return {labels["le"]: value for series, labels, value in samples(text)
                if series == "hempd_job_rtt_seconds_bucket" and labels["name"] == name}

    seen = []
    with FarEnd(answer) as far:
        jobs = Jobs(lab.agent(LISTEN + SERVICES + f"""
            traf job runs 127.0.0.1 port {far.port} count 5 rate 200 interval 300ms timeout 2s
            traf job endless 127.0.0.1 duration 0 rate 200"""))
        earlier = {}
        while jobs.get(1)["totalPeriods"] < 4 or jobs.get(2)["totalPeriods"] < 1:
            for name in "runs", "endless":
                counts = buckets(name)
                assert list(counts.values()) == sorted(counts.values())
                assert all(counts[le] >= count for le, count in earlier.get(name, {}).items())
                earlier[name] = counts
            time.sleep(0.1)
        for number, name in (1, "runs"), (2, "endless"):
            received = jobs.set(number, command="abort")["totalReceived"]
            assert buckets(name)["+Inf"] == buckets(name)["2.5"] == received
    counts = buckets("runs")
    assert 0 < counts["0.1"] <= counts["+Inf"] - counts["+Inf"] // 5
    # The far end has gone, so a new start counts nothing.
    jobs.set(1, command="start")
    assert jobs.wait(1, lambda job: job["totalPeriods"]) and set(buckets("runs").values()) == {0}


def test_users_text_stays_text_in_the_metrics(lab):
    name = 'a"} 1\nevil{x="\\'
    Jobs(lab.agent(LISTEN)).add(name=name, labels='k=é"\\\n,hempd_job_state=x')
    text = get("/metrics").body.decode()
    lab.run("promtool", "check", "metrics", input=text)
    [labels] = [labels for series, labels, _ in samples(text) if series == "hempd_job_health"]
    assert labels == dict(name=name, host="127.0.0.1", protocol="udp", k='é"\\\n')


def test_a_large_scrape_streams_and_is_compressed_on_request(lab):
    agent = lab.agent(LISTEN + SERVICES + MANY_JOBS)
    wait_for(lambda: agent.json("get", "traf.summary")["started"] == 0, "all jobs", timeout=60)
    plain, packed = get("/metrics"), get("/metrics", Accept_Encoding="br, gzip;q=0.5")
    assert (plain.getheader("Transfer-Encoding"), plain.getheader("Content-Encoding")) == (
        "chunked", None)
    assert plain.body.count(b"\nhempd_job_up{") == MANY
    assert gzip.decompress(packed.body) == plain.body and len(packed.body) < len(plain.body) / 10
    assert get("/metrics", Accept_Encoding="gzip;q=0").body == plain.body
    assert get("/metrics", "HEAD").body == b""
    old = read_all(connect(request("/metrics", "Connection: keep-alive", version="1.0")))
    assert old.endswith(plain.body) and b"Content-Length" not in old

    # Jobs go while it is being read, and it still has each whole.
    client = connect(request("/metrics", version="1.0"))
    start = client.recv(100)
    assert agent.reload(LISTEN + SERVICES)
    assert (start + read_all(client)).endswith(plain.body)


def test_slow_and_vanishing_clients_hold_up_no_one(lab):
    agent = lab.agent(LISTEN + SERVICES + MANY_JOBS, state=True)
    usual = agent.descriptors()
    for path in PATHS * 3:
        connect(request(path) * 3).close()
    stalled = [connect(request("/metrics")) for _ in range(20)]
    silent = [connect(b"GET / HT", source=f"127.0.0.{2 + n % 4}") for n in range(300)]
    assert get("/metrics").body.count(b"\nhempd_job_health{") == MANY
    assert api("jobs")["total"] == agent.json("get", "traf.summary")["jobs"] == MANY
    assert agent.descriptors() <= usual + 128 + 20
    # Each has 10 seconds to ask.
    assert [read_all(client) for client in silent] == [b""] * len(silent)
    stalled.append(connect(request("/metrics")))
    stalled[-1].recv(1)
    assert agent.stop() == 0


def open_connections(lab):
    """The ports of the clients whose connection the agent still has."""
    lines = lab.run("ss", "-Htn", "state", "established", f"sport = :{PORT}").stdout.splitlines()
    return {int(line.rpartition(":")[2]) for line in lines}


def test_a_stalled_reply_and_an_idle_connection_are_cut_off(lab):
    lab.agent(LISTEN + SERVICES + MANY_JOBS)
    began = time.monotonic()
    stalled, idle = connect(request("/metrics")), connect(request("/icon.svg"))
    ports = [client.getsockname()[1] for client in (stalled, idle)]
    assert stalled.recv(15) == idle.recv(15) == b"HTTP/1.1 200 OK"
    for port, limit in zip(ports, (30, 75)):
        wait_for(lambda: port not in open_connections(lab), "the cut", timeout=60, interval=1)
        assert time.monotonic() - began >= limit


@pytest.mark.plain
def test_scrapes_that_nobody_reads_take_bounded_memory(lab):
    jobs = "".join(f"traf job j{n} 127.0.0.1 count 1\n" for n in range(20000))
    agent = lab.agent(LISTEN + SERVICES + jobs)
    wait_for(lambda: agent.json("get", "traf.summary")["started"] == 0, "all jobs", timeout=60)
    clients = []
    while len(open_connections(lab)) == len(clients):
        assert len(clients) < 60, "none gave way"
        clients.append(connect(request("/metrics")))
        assert clients[-1].recv(15) == b"HTTP/1.1 200 OK"
    assert len(clients) > 20 and clients[-1].getsockname()[1] in open_connections(lab)
    assert get("/metrics").body.count(b"\nhempd_job_health{") == 20000


def test_it_changes_nothing_and_refuses_what_is_malformed(lab):
    jobs = Jobs(lab.agent(LISTEN))
    jobs.add()
    before = jobs.all()
    for method in "POST", "PUT", "DELETE", "PATCH", "TRACE":
        assert get("/api/job?id=1", method).status == 405
    for path, status in {"/../etc/passwd": 404, "/%2e%2e/app.js": 404, "/api/job?id=9": 404,
                         "/api/job?name=" + "x" * 999: 404, "/api/job?id=x": 400, "/?%": 400,
                         "/api/history?id=1&points=0": 400, "/api/jobs?offset=-1": 400,
                         "/api/jobs?filter=" + "a+" * 9: 400, "/api/events?before=0": 400,
                         "/api/history?id=1&until=0&span=9223372036854": 200,
                         '/api/jobs?filter=""+"a': 200, "/api/routes?offset=99": 200}.items():
        assert get(path.replace('"', "%22")).status == status, path
    for text in (b"\x16\3\1" + bytes(200) + b"\r\n\r\n", request("/", "X: " + "x" * 20000),
                 b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999\r\n\r\n",
                 b"GET / HTTP/1.0\r\n\r\n"):
        assert read_all(connect(text))[9:10] in (b"4", b"")
    assert jobs.all() == before
    for path in PATHS + ["/absent"]:
        response = get(path)
        assert response.getheader("Content-Security-Policy").startswith("default-src 'none';")
        assert "unsafe" not in response.getheader("Content-Security-Policy")
        assert response.getheader("X-Content-Type-Options") == "nosniff"


def test_it_obeys_http_allow_and_follows_a_reload(lab):
    lab.ip("addr add 192.0.2.1/32 dev lo")
    closing = request("/", "Connection: close")
    agent = lab.agent(LISTEN)
    assert read_all(connect(closing, "192.0.2.1")) == b""
    agent.wait_log('http: 192.0.2.1 is refused, since no "http allow"')
    kept = connect(request("/api/agent"))
    assert kept.recv(12) == b"HTTP/1.1 200"
    assert agent.reload(LISTEN + "http allow 192.0.2.0/24")
    assert read_all(connect(closing, "192.0.2.1")).startswith(b"HTTP/1.1 200")
    assert b"HTTP" not in read_all(kept) and read_all(connect(closing)) == b""


def test_it_answers_only_to_its_own_names(lab):
    hosts = lab.file("hosts", "127.0.0.1 alias.example\n192.0.2.9 other.example\n")
    lab.agent(LISTEN + "http host Probe.example.net", mounts={"/etc/hosts": hosts})
    for host in ("localhost:8151", "[::1]:80", "198.51.100.1", "probe.example.net.:8151",
                 "alias.example", socket.gethostname()):
        assert get("/metrics", Host=host).status == 200, host
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example", "",
                 socket.gethostname() + ".other.example", "x" * 400):
        response = get("/metrics", Host=host)
        assert response.status == 421 and b"http host NAME" in response.body, host


def test_the_password_guards_every_page_and_no_secret_is_shown(lab):
    def basic(text):
        return "Basic " + base64.b64encode(text.encode()).decode()

    config = LISTEN + snmp.EMBEDDED + """
        hemp password write hush-2
        traf key noc hush-3
        traf job a 127.0.0.1 protocol stamp key noc
"""
    agent = lab.agent(config + "http password hush:1")
    for path in PATHS:
        assert get(path).status == 401
        response = get(path, Authorization=basic("anyone:hush:1"))
        assert response.status == 200 and b"hush" not in response.body
    assert get("/", Authorization="Bearer hush:1").status == 200
    for wrong in (basic("a:hush"), basic("a:hush:12"), basic("hush"), "Basic !", "Basic", "hush:1",
                  "Basic " + "A" * 2048, "Basic " + "A" * 9000):
        assert get("/", Authorization=wrong).getheader("WWW-Authenticate").startswith("Basic ")
    assert agent.reload(config + "http password other")
    assert get("/", Authorization="Bearer hush:1").status == 401
    assert "gave a wrong password" in agent.log and "hush" not in agent.log


def test_tls_with_a_key_that_only_root_reads(lab):
    def make(name):
        lab.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                "-nodes", "-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{name}",
                "-keyout", key, "-out", certificate)
        return shutil.copy(certificate, lab.directory / name)

    def curl(name, status=0):
        return lab.run("curl", "-sSf", "--compressed", "--cacert", lab.directory / name,
                       "--resolve", f"{name}:{PORT}:127.0.0.1", f"https://{name}:{PORT}/metrics",
                       status=status).stdout

    certificate, key = lab.directory / "certificate.pem", lab.directory / "key.pem"
    make("one.example")
    agent = lab.agent(LISTEN + MANY_JOBS + f"user nobody\nhttp tls {certificate} {key}")
    agent.config_path.chmod(0o644)
    assert curl("one.example").count("\nhempd_job_health{") == MANY
    assert b"hempd" not in read_all(connect(request("/metrics")))
    make("two.example")
    assert agent.reload() and "the certificate in use stays" in agent.log
    curl("one.example")
    key.chmod(0o644)
    assert agent.reload()
    curl("two.example")
    curl("one.example", status=60)
    shutil.copy(lab.directory / "one.example", certificate)
    assert not agent.reload() and "does not hold the key of" in agent.log


def test_the_dashboard_against_prometheus_scraping_a_mesh(lab):
    names = "abc"
    fleet = lab.file("fleet.csv", "name,host\n" + "".join(
        f"{name},192.0.2.{n}\n" for n, name in enumerate(names, 1)))
    lab.ip("link add hub type bridge", "link set hub up", "addr add 192.0.2.100/24 dev hub")
    hosts = [lab.host() for _ in names]
    for n, host in enumerate(hosts, 1):
        lab.link(f"port{n}", host, "eth0", None, f"192.0.2.{n}/24")
        lab.ip(f"link set port{n} master hub")
        host.agent(f"http listen 192.0.2.{n}\nhttp allow 192.0.2.100\ntraf target 192.0.2.0/24\n"
                   f"traf mesh {fleet} protocol icmp count 4 rate 50 interval 500ms")
    hosts[0].ip("route add unreachable 192.0.2.3")
    sources = [f"192.0.2.{n}:{PORT}" for n in (1, 2, 3)]
    shutil.copy(SOURCE / "prometheus/rules.yml", lab.directory)
    config = (SOURCE / "prometheus/prometheus-http.yml").read_text().replace("30s", "1s")
    path = lab.file("prometheus.yml", config.replace(f'["127.0.0.1:{PORT}"]', json.dumps(sources)))
    lab.spawn("prometheus", f"--config.file={path}", f"--storage.tsdb.path={lab.directory}/tsdb",
              "--web.listen-address=127.0.0.1:9090").wait_log("ready to receive", timeout=60)

    def query(expression):
        for variable, value in {"$source": ".*", "$target": ".*", "$__rate_interval": "1m",
                                "$__range": "1h"}.items():
            expression = expression.replace(variable, value)
        url = "http://127.0.0.1:9090/api/v1/query?" + urllib.parse.urlencode({"query": expression})
        return {(row["metric"].get("instance"), row["metric"].get("name")): float(row["value"][1])
                for row in json.loads(lab.run("curl", "-sSf", url).stdout)["data"]["result"]}

    paths = {(source, name) for source, own in zip(sources, names) for name in names if name != own}
    dead = {(sources[0], "c"), (sources[2], "a")}
    alive = paths - dead
    expected = {
        "Paths down": lambda rows: list(rows.values()) == [2],
        "Paths up": lambda rows: list(rows.values()) == [4],
        **dict.fromkeys(("Paths degraded", "Paths unknown", "Agents not scraped"),
                        lambda rows: list(rows.values()) == [0]),
        "Health, from": lambda rows: rows == {path: 4 if path in dead else 2 for path in paths},
        "Loss": lambda rows: rows == {path: path in dead for path in paths},
        **dict.fromkeys(("Round trip", "Mean round trip"),
                        lambda rows: {path for path, rtt in rows.items() if 0 < rtt < 1} == alive),
        "Time down": lambda rows: rows.keys() == dead,
    }
    dashboard = json.loads((SOURCE / "prometheus/dashboard.json").read_text())
    for panel in dashboard["panels"]:
        [is_right] = [each for title, each in expected.items() if panel["title"].startswith(title)]
        [target] = panel["targets"]
        wait_for(lambda: is_right(query(target["expr"])), panel["title"], timeout=60, interval=0.3)
