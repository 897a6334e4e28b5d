"""HTTP jobs against nginx, and against a server that misbehaves to order."""

import contextlib
import os
import socket
import threading

import pytest

from lab import program, wait_for
from lab.services import Authority, dnsmasq, nginx
from lab.traf import Jobs, counters, nft, refused

SECRET = "for no manager to see"
PAGES = f"""
    location / {{ return 200 "hello {SECRET}"; }}
    location /gone {{ return 404 "{SECRET}"; }}
    location /broken {{ return 503; }}
    location /moved {{ return 302 /; }}
    location /circle {{ return 302 /circle; }}
    location /to {{ return 302 $arg_url; }}
"""
PLAIN = f"server {{ listen 80; listen [::]:80; {PAGES} }}"


def get(jobs, url, **settings):
    return jobs.run(**dict(protocol="http", host=url, count=1) | settings)


def with_names(lab, config="", hosts="127.0.0.1 www.test other.test\n"):
    return Jobs(lab.agent(config, mounts={
        "/etc/hosts": lab.file("hosts", hosts, 0o644),
        "/etc/resolv.conf": lab.file("resolv.conf", "nameserver 127.0.0.1\n", 0o644)}))


@contextlib.contextmanager
def scripted(*steps):
    """A server on port 80. A step is octets to send, seconds to wait, or None to wait for good."""
    over = threading.Event()

    def serve(server):
        with contextlib.suppress(OSError), server.accept()[0] as connection:
            connection.recv(4096)
            for step in steps:
                connection.sendall(step) if isinstance(step, bytes) else over.wait(step)

    with socket.create_server(("127.0.0.1", 80)) as server:
        threading.Thread(target=serve, args=[server], daemon=True).start()
        yield
        over.set()


def head(length):
    return b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n" % length


def test_statuses_and_bodies_are_judged_and_never_shown(lab):
    nginx(lab, PLAIN)
    jobs = Jobs(lab.agent())
    for path, settings, status, cause in [
            ("/", {}, 200, None), ("/", dict(expect="hello"), 200, None),
            ("/", dict(expect="Hello"), 200, 'the expected "Hello" is not in the body'),
            ("/gone", {}, 404, "status 404"), ("/gone", dict(status=404), 404, None),
            ("/broken", {}, 503, "status 503"), ("/", dict(status=204), 200, "and not 204"),
            ("/moved", dict(expect="hello"), 200, None), ("/moved", dict(redirects=0), 302, None),
            ("/moved", dict(status=302), 302, None), ("/circle", {}, 302, "more than 5 times")]:
        for host in "127.0.0.1", "[::1]":
            row = get(jobs, f"http://{host}{path}", **settings)
            assert (row["httpStatus"], row["health"]) == (status, "down" if cause else "up"), row
            assert row["wrongAnswers"] == row["lost"] == bool(cause)
            assert cause in row["lastError"] if cause else "lastError" not in row
    assert SECRET not in jobs.agent.log + jobs.agent.ctl("get", "traf").stdout


def test_each_step_is_timed(lab):
    server = dnsmasq(lab, "--host-record=slow.test,127.0.0.1", "--local-ttl=600")
    jobs = with_names(lab)
    with scripted(0.3, head(4) + b"ab", 0.4, b"cd"):
        row = get(jobs, "http://slow.test/", expect="bc")
    assert row["received"] == 1 and "handshakeTime" not in row
    assert 0 < row["resolveTime"] + row["connectTime"] <= row["firstOctetTime"] - 300000
    assert row["firstOctetTime"] + 300000 < row["lastOctetTime"] == row["rttMean"]
    # The agent has the address in its cache now, but a request asks again.
    with scripted(head(0)), server.frozen():
        row = get(jobs, "http://slow.test/", timeout=300)
    assert row["health"] == "down" and "cannot resolve slow.test" in row["lastError"]


def test_certificates_are_verified_and_their_days_counted(lab):
    ours, theirs = Authority(lab), Authority(lab, "Other CA")
    certificates = [ours.issue("www.test", 20.5), ours.issue("www.test", -1),
                    ours.issue("wrong.test", 50.5), theirs.issue("www.test", 60.5)]
    nginx(lab, PLAIN + "".join(f"server {{ listen {port} ssl; {lines} {PAGES} }}"
                               for port, lines in enumerate(certificates, 443)))
    jobs = with_names(lab)
    assert "unable to get local issuer" in get(jobs, "https://www.test/")["lastError"]
    assert jobs.agent.reload(f"traf ca {ours.path}")
    for url in ("https://www.test/", "https://127.0.0.1",
                "http://other.test/to?url=https://www.test"):
        row = get(jobs, url, expect="hello")
        assert (row.get("lastError"), row["certificateDays"]) == (None, 20)
        assert 0 < row["handshakeTime"] < row["firstOctetTime"]
    for url, days, cause in [("https://www.test:444/", 0, "certificate has expired"),
                             ("https://www.test:445/", 50, "for another name"),
                             ("https://other.test/", 20, "for another name"),
                             ("https://www.test:446/", 60, "unable to get local issuer"),
                             ("https://www.test:80/", None, "TLS handshake failed")]:
        row = get(jobs, url)
        assert (row["health"], row.get("certificateDays")) == ("down", days)
        assert cause in row["lastError"] and "httpStatus" not in row
    assert jobs.agent.reload("")
    assert get(jobs, "https://www.test/")["health"] == "down"


def test_the_systems_authorities_are_trusted(lab):
    authority = Authority(lab)
    nginx(lab, f"server {{ listen 443 ssl; {authority.issue('www.test', 9)} {PAGES} }}")
    agent = lab.agent(env=os.environ | {"SSL_CERT_FILE": str(authority.path)})
    assert get(Jobs(agent), "https://127.0.0.1/")["health"] == "up"


def test_a_certificate_that_runs_out_raises_an_alarm_until_it_is_renewed(lab):
    authority = Authority(lab)

    def serve(days):
        certificate = authority.issue("www.test", days)
        return nginx(lab, f"server {{ listen 443 ssl; {certificate} {PAGES} }}")

    server = serve(9.5)
    jobs = Jobs(lab.agent(f"traf ca {authority.path}\ntraf job web https://127.0.0.1/ "
                          "protocol http count 1 interval 200ms certificateThreshold 14d"))
    assert jobs.wait(1, lambda row: row["alarms"] == 8)["health"] == "degraded"
    jobs.agent.wait_log("thresholdCrossed: .*has 9 days left, under the threshold of 14")
    assert "certificate 9 days, threshold 14 days" in jobs.agent.ctl("alarms").stdout
    server.stop()
    assert jobs.wait(1, lambda row: row["health"] == "down")["alarms"] == 8
    serve(90.5)
    assert jobs.wait(1, lambda row: row["health"] == "up")["alarms"] == 0
    assert jobs.agent.log.count("thresholdCrossed") == jobs.agent.log.count("thresholdCleared") == 1


@pytest.mark.parametrize("content, text", [(None, "No such file"), ("text", "no certificate"), (
    "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n", "certificate 1 is damaged")])
def test_a_bad_file_of_authorities_is_refused(lab, content, text):
    path = lab.file("ca.pem", content) if content else lab.directory / "none"
    config = lab.file("hempd.conf", f"traf ca {path}\n")
    assert text in lab.run(program("hempd"), "-t", "-c", config, status=2).stderr


def test_a_redirect_reaches_only_allowed_targets_and_schemes(lab):
    nginx(lab, PLAIN)
    nft(lab, "output", "ip daddr 127.0.0.2 counter", "ip6 daddr ::1 counter",
        "tcp dport 21 counter")
    jobs = with_names(lab, "traf target 127.0.0.1\ntraf target 127.0.0.3\n",
                      "127.0.0.2 bad.test mixed.test\n127.0.0.3 mixed.test\n")
    for url, cause in [("http://127.0.0.2/", "127.0.0.2 is not an allowed target"),
                       ("http://bad.test/", "127.0.0.2 (bad.test) is not an allowed target"),
                       ("http://0x7f000002/", "127.0.0.2 is not an allowed target"),
                       ("http://[::ffff:127.0.0.2]/", "127.0.0.2 is not an allowed target"),
                       ("http://[::1]/", "::1 is not an allowed target"),
                       ("http://0.0.0.0/", "stands for no one host"),
                       (f"file://{lab.directory}/hosts", "must begin with http"),
                       ("ftp://127.0.0.1/", "must begin with http"),
                       ("http://user:word@127.0.0.1/", "cannot hold a user")]:
        row = get(jobs, f"http://127.0.0.1/to?url={url}")
        assert row["health"] == "down" and cause in row["lastError"], row["lastError"]
    assert get(jobs, "http://127.0.0.1/to?url=http://mixed.test/")["health"] == "up"
    assert "not an allowed target" in get(jobs, "http://bad.test/")["lastError"]
    number = jobs.start(protocol="http", host="http://127.0.0.1/to?url=http://127.0.0.3/",
                        duration=0, rate=20)
    jobs.wait(number, lambda row: row["received"])
    assert jobs.agent.reload("traf target 127.0.0.1")
    assert "127.0.0.3 is not" in jobs.wait(number, lambda row: row["lost"])["lastError"]
    assert counters(lab) == [0, 0, 0]


def test_requests_and_their_redirects_count_towards_the_rate_cap(lab):
    nginx(lab, PLAIN)
    nft(lab, "input", "tcp dport 80 tcp flags syn counter",
        "tcp dport 80 tcp flags syn limit rate over 22/second burst 6 packets counter")
    row = get(Jobs(lab.agent("traf max-rate 20")), "http://127.0.0.1/moved", count=20, rate=100)
    assert (row["received"], counters(lab)) == (20, [40, 0])


def test_proxy_variables_are_ignored(lab):
    nginx(lab, PLAIN + 'server { listen 3128; return 500; }')
    names = ["http_proxy", "https_proxy", "all_proxy", "ALL_PROXY"]
    agent = lab.agent(env=os.environ | dict.fromkeys(names, "socks5://127.0.0.1:3128"))
    assert get(Jobs(agent), "http://127.0.0.1/")["httpStatus"] == 200


@pytest.mark.parametrize("url, steps, cause", [
    ("http", [None], "no reply came to the request"),
    ("http", [head(100) + b"some", None], "its reply stalled"),
    ("http", [head(100)] + [b"x", 0.1] * 100, "its reply stalled"),
    ("http", [head(100) + b"some"], "the reply is cut short"), ("http", [], "no reply came"),
    ("http", [b"SSH-2.0-server\r\n"], "it is not HTTP/1"),
    ("http", [b"HTTP/1.1 200 OK\r\n"] + [b"A: " + b"b" * 1000 + b"\r\n"] * 99, "headers are too"),
    ("https", [None], "the TLS handshake stalled")], ids=lambda each: each[:9] if each else "")
def test_a_server_that_stalls_or_breaks_off_is_down(lab, url, steps, cause):
    jobs = Jobs(lab.agent())
    with scripted(*steps):
        row = get(jobs, f"{url}://127.0.0.1:80/", timeout=1000)
        assert (row["health"], row["lost"]) == ("down", 1) and cause in row["lastError"]
        assert "hempd" not in lab.run("ss", "-Htnp").stdout


def test_an_endless_body_is_cut(lab):
    jobs = Jobs(lab.agent())
    endless = [b"HTTP/1.1 200 OK\r\n\r\n" + b"x" * ((1 << 20) - 4) + b"last"]
    endless += [b"y" * 65536] * 9999
    for expect, health in ("last", "up"), ("y", "down"):
        with scripted(*endless):
            row = get(jobs, "http://127.0.0.1/", expect=expect)
        assert row["health"] == health
    assert "first MiB" in row["lastError"]


def test_a_job_ends_at_once_in_mid_request_and_outlasts_its_server(lab):
    jobs = Jobs(lab.agent("traf job web http://127.0.0.1/ protocol http duration 0 rate 20"))
    assert "j3" in jobs.wait(1, lambda row: row["lost"])["lastError"]
    server = nginx(lab, PLAIN)
    jobs.wait(1, lambda row: row["received"])
    with server.frozen():
        wait_for(lambda: lab.run("ss", "-Htnp").stdout.count("hempd") > 3)
        assert jobs.set(1, command="abort")["state"] == "aborted"
        assert "hempd" not in lab.run("ss", "-Htnp").stdout


@pytest.mark.parametrize("settings, text", [
    (dict(host="127.0.0.1"), "must begin with http"), (dict(host="ftp://127.0.0.1/"), "must begin"),
    (dict(host="http://a:b@127.0.0.1/"), "a user or a password"), (dict(port=81), "in the URL"),
    (dict(host="http://127.0.0.1/a b"), "not valid"), (dict(host="http://127.0.0.1:0/"), "valid"),
    (dict(host="http://127.0.0.1/\r\nA: b"), "not valid"), (dict(status=42), "from 100 to 599"),
    (dict(host="http://192.0.2.1/"), "not an allowed target"), (dict(rate=101), "1 to 100"),
    (dict(family="ipv6"), "not an IPv6 address"), (dict(protocol="udp"), "only protocol http"),
    (dict(protocol="icmp", host="::1", certificateThreshold=7), "sees no certificate")])
def test_bad_settings_are_refused(lab, settings, text):
    with refused(None, text):
        Jobs(lab.agent()).add(**dict(protocol="http", host="http://127.0.0.1/") | settings)
