"""DNS jobs against dnsmasq, and against a server that misbehaves to order."""

import socket

import pytest

from lab import wait_for
from lab.services import dnsmasq
from lab.traf import FAR, TARGETS, Far, FarEnd, Jobs, counters, nft, refused

RECORDS = ["--host-record=www.test,192.0.2.10,2001:db8::10", "--cname=alias.test,www.test",
           "--mx-host=test,mail.test,10", "--txt-record=note.test,v=sp,f1 -all",
           "--srv-host=_sip._udp.test,sip.test,5060,1,2",
           *(f"--txt-record=big.test,{letter * 250}" for letter in "abcdef")]
transports = pytest.mark.parametrize("transport", ["udp", "tcp"])


def ask(jobs, **settings):
    return jobs.run(**dict(protocol="dns", query="www.test", count=2, rate=50) | settings)


@transports
def test_answers_are_held_to_what_is_expected(lab, transport):
    dnsmasq(lab, *RECORDS)
    jobs = Jobs(lab.agent())
    for query, record, good, bad in [
            ("www.test", "a", "192.0.2.10", "192.0.2.1"),
            ("WWW.test.", "aaaa", "2001:DB8:0::10", "2001:db8::1"),
            ("alias.test", "a", "www.test.", "ww.test"),
            ("test", "mx", "10 mail.test", "20 mail.test"),
            ("note.test", "txt", "v=spf1", "note"),
            ("_sip._udp.test", "srv", "SIP.test", "test"),
            ("192.0.2.10", "ptr", "www.test", "www"),
            ("2001:db8::10", "ptr", "www.test", "www.test.x")]:
        row = ask(jobs, transport=transport, host="::1", query=query, record=record, expect=good)
        assert (row["received"], row["health"], row["responseCode"]) == (2, "up", "noError"), query
        assert row["rttMin"] > 0 and row["answerRecords"] >= 1 and row["wrongAnswers"] == 0
        row = ask(jobs, transport=transport, query=query, record=record, expect=bad)
        assert (row["lost"], row["wrongAnswers"], row["health"]) == (2, 2, "down"), query
        assert f'the expected "{bad}" is not among' in row["lastError"]


@transports
@pytest.mark.parametrize("query, code", [("none.test", "nxDomain"), ("www.example", "refused")])
def test_an_error_code_is_a_failure_with_that_cause(lab, transport, query, code):
    dnsmasq(lab, *RECORDS)
    row = ask(Jobs(lab.agent()), transport=transport, query=query)
    assert (row["health"], row["loss"], row["responseCode"]) == ("down", 1000000, code)
    assert f"wrong answer from 127.0.0.1:53: {code.upper()} for {query}" in row["lastError"]


def test_a_truncated_answer_is_not_asked_again(lab):
    dnsmasq(lab, *RECORDS)
    nft(lab, "input", "tcp dport 53 counter")
    jobs = Jobs(lab.agent())
    big = dict(query="big.test", record="txt", expect="a" * 250)
    assert "truncated; use transport tcp" in ask(jobs, **big)["lastError"]
    assert counters(lab) == [0]
    assert ask(jobs, transport="tcp", **big)["answerRecords"] == 6


@pytest.mark.parametrize("host", FAR)
def test_no_cache_and_no_retry_hides_a_loss(lab, host):
    far = Far(lab)
    dnsmasq(far.host, *RECORDS, "--local-ttl=600")
    nft(far.host, "input", "udp dport 53 counter", "udp dport 53 numgen inc mod 4 0 counter drop")
    row = ask(Jobs(lab.agent(TARGETS)), host=host, count=40, rate=100, timeout=2500)
    assert [row["sent"], row["lost"]] == counters(far.host) == [40, 10]
    assert (row["health"], row["wrongAnswers"], row["lossBursts"]) == ("degraded", 0, 10)


@transports
def test_a_server_that_dies_freezes_and_returns(lab, transport):
    server = dnsmasq(lab, *RECORDS)
    jobs = Jobs(lab.agent(f"traf job d 127.0.0.1 protocol dns query www.test count 1 "
                          f"interval 200ms timeout 300ms transport {transport}"))
    jobs.wait(1, lambda row: row["health"] == "up")
    descriptors = jobs.agent.descriptors()
    with server.frozen():
        jobs.wait(1, lambda row: row["health"] == "down")
    jobs.wait(1, lambda row: row["health"] == "up")
    server.stop()
    jobs.wait(1, lambda row: row["health"] == "down" and "refused" in row["lastError"])
    dnsmasq(lab, *RECORDS)
    jobs.wait(1, lambda row: row["health"] == "up")
    assert jobs.agent.log.count("pathDown") == 2
    wait_for(lambda: jobs.agent.descriptors() <= descriptors)


@transports
def test_queries_count_towards_the_bit_rate_cap(lab, transport):
    dnsmasq(lab, *RECORDS)
    row = ask(Jobs(lab.agent("traf max-bit-rate 4000")), transport=transport, count=None,
              duration=1000)
    assert 0 < row["received"] <= 2 + 4000 / 8 / 37 and row["health"] == "unknown"


def test_only_a_reply_to_the_query_counts(lab):
    def answer(query):
        head, question = query[:2], query[12:-11]
        flags = b"\x81\x80\0\1\0\0\0\0\0\0"
        return [query, b"\0", bytes([head[0] ^ 0x80, head[1]]) + flags + question,
                head + flags + question.replace(b"www", b"xyz"), head + flags + question.upper(),
                head + flags + question]

    jobs = Jobs(lab.agent())
    with FarEnd(answer) as far:
        row = ask(jobs, port=far.port)
    assert (row["received"], row["foreign"], row["duplicates"]) == (2, 8, 2)
    with FarEnd(lambda query: [query[:2] + b"\x81\x80\0\1\0\5\0\0\0\0" + query[12:-11]]) as far:
        assert "malformed" in ask(jobs, port=far.port)["lastError"]


@pytest.mark.parametrize("reply, text", [(b"", "closed the connection"), (b"\0\0", "not to the"),
                                         (b"\xff\xffabc", "closed the connection")])
def test_a_tcp_server_that_is_no_name_server(lab, reply, text):
    jobs = Jobs(lab.agent())
    with socket.create_server(("127.0.0.1", 53)) as server:
        number = jobs.start(protocol="dns", query="www.test", transport="tcp", count=1)
        with server.accept()[0] as connection:
            connection.recv(512)
            connection.sendall(reply)
        row = jobs.wait(number)
    assert row["health"] == "down" and text in row["lastError"]


@pytest.mark.parametrize("settings, text", [
    (dict(query=None), "needs a query"), (dict(query="a..b"), "1 to 63"),
    (dict(query="x" * 64), "1 to 63"), (dict(query="a." * 127 + "b"), "at most 253"),
    (dict(query="zürich.test"), "xn--"), (dict(host="192.0.2.1"), "not an allowed target"),
    (dict(rate=1001), "1 to 1000"), (dict(bitRate=8000), "no bit rate"),
    (dict(codec="g711"), "a codec needs"), (dict(status=200), "a setting of protocol http")])
def test_bad_settings_are_refused(lab, settings, text):
    with refused(None, text):
        Jobs(lab.agent()).add(**dict(protocol="dns", query="www.test") | settings)


def test_own_settings_are_saved_and_go_with_their_protocol(lab):
    jobs = Jobs(lab.agent(state=True))
    own = dict(protocol="dns", query="test", record="mx", transport="tcp", expect='a "b"', rate=10)
    number = jobs.add(persistent="true", **own)
    assert jobs.get(jobs.add(protocol="dns", query="test"))["rate"] == 1
    jobs = Jobs(jobs.agent.restart())
    assert own.items() <= jobs.get(number).items()
    assert not {"query", "expect"} & set(jobs.set(number, protocol="icmp"))
