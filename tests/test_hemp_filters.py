"""RFC 1076's filters, seen by the independent manager, and their ASN.1 and notation."""

import operator
import random
import time

import pytest

from lab import SOURCE, hemp
from lab.hemp import (BEGIN, CREATE, DELETE, GET, GET_ATTRIBUTES, GET_MATCH, GET_RANGE, SET, Key,
                      Manager, Monitor, integer, leaf, nest, sequence, term)

IN_JOBS = nest(3) + BEGIN + nest(2) + BEGIN
ID, COMMENT, HOST, RATE, RTT_MIN, NO_COLUMN = 1, 6, 9, 13, 37, 127
IDS = nest(1, leaf(ID))
COMPARISONS = {"equal": operator.eq, "greaterOrEqual": operator.ge, "lessOrEqual": operator.le}


def add_jobs(manager, *jobs):
    manager.query(IN_JOBS, *(nest(1, leaf(HOST, "127.0.0.1"), *job) + CREATE for job in jobs))


def ids(manager, *program):
    return [int(row[ID]) for row in manager.query(IN_JOBS, *program)[3][2].children]


def refusal(manager, *program):
    error = manager.request(*program).error
    return error.code, error.text


def random_filter(draw, depth):
    """The octets of a filter, and a function that says whether a row passes it."""
    if depth == 1 or draw.random() < 0.4:
        column = draw.choice([ID, ID, COMMENT, RATE, RTT_MIN, NO_COLUMN])
        kind = draw.choice(["present", *COMPARISONS])
        if kind == "present":
            return term(kind, leaf(column)), lambda row: column in row
        value = draw.choice([b"", b"a", b"ab", b"b", "é".encode()]) if column == COMMENT else \
            draw.choice([draw.randint(-1, 62), draw.randint(0, 5), 2**32 + 7, -2**63])
        return (term(kind, leaf(column, value)),
                lambda row: column in row and COMPARISONS[kind](row[column], value))
    kind = draw.choice(["and", "and", "or", "not"])
    inner = [random_filter(draw, depth - 1)
             for _ in range(1 if kind == "not" else draw.randint(0, 3))]
    octets = [draw.choice([item, hemp.parse(item).content]) for item, _ in inner]
    if kind != "not" and draw.random() < 0.5:
        octets = [sequence(*octets)]
    join = {"and": all, "or": any, "not": lambda results: not all(results)}[kind]
    return term(kind, *octets), lambda row: join(passes(row) for _, passes in inner)


def test_random_filters_agree_with_a_model(lab):
    draw = random.Random(1076)
    manager = Manager(lab.agent())
    rows = [{ID: number, RATE: draw.randint(0, 5)} for number in range(1, 61)]
    for row in draw.sample(rows, 40):
        row[COMMENT] = draw.choice([b"a", b"aa", b"ab", b"b", "é".encode()])
    add_jobs(manager, *([leaf(*item) for item in row.items() if item[0] != ID] for row in rows))
    for row in draw.sample(rows, 15):
        manager.delete("traf.jobs", id=row[ID])
        rows.remove(row)
    for _ in range(1500):
        octets, passes = random_filter(draw, 4)
        expected = [row[ID] for row in rows if passes(row)]
        start, count = draw.randint(0, 3), draw.randint(0, 3)
        assert ids(manager, IDS, octets, GET) == expected, octets.hex()
        assert ids(manager, integer(start), integer(count), octets, GET_RANGE) == \
            expected[start:start + count], octets.hex()


def test_each_operation_takes_a_filter(lab):
    agent = lab.agent("hemp listen 127.0.0.1\nhemp password read look")
    manager = Manager(agent)
    add_jobs(manager, *[[]] * 5)
    late, none = term("greaterOrEqual", leaf(ID, 4)), term("or")
    assert manager.query(IN_JOBS, term("equal", leaf(ID, 4)), GET).raw == \
        manager.query(IN_JOBS, nest(1, leaf(ID, 4)), nest(1), GET_MATCH).raw
    described = manager.query(IN_JOBS, IDS, late, GET_ATTRIBUTES)[3][2].children
    assert [row.children[0][3].content for row in described] == [b"id", b"id"]
    assert manager.query(IN_JOBS, nest(1, leaf(RATE, 7)), late, SET)[3][2].content == \
        nest(1, leaf(RATE, 7)) * 2
    assert refusal(Manager("127.0.0.1", password="look"), IN_JOBS, late, DELETE)[0] == 106
    assert refusal(manager, IN_JOBS, none, DELETE) == (105, "no entry of jobs matches")
    assert ids(manager, term("equal", leaf(RATE, 7)), DELETE, IDS, GET) == [1, 2, 3]


def test_bad_filters_and_limits(lab):
    manager = Manager(lab.agent())
    add_jobs(manager, [])
    good = term("present", leaf(ID))

    def nested(depth, wrap):
        return good if depth == 1 else term("and", wrap(nested(depth - 1, wrap)))
    for fitting in (nested(10, sequence), nested(10, bytes), term("and", good * 255)):
        assert ids(manager, fitting, GET) == [1]
    for program, code, text in (
            (nested(11, sequence) + GET, 103, "filter is past the limit of 10 levels"),
            (nested(11, bytes) + GET, 103, "filter is past the limit of 10 levels"),
            (term("and", good * 256) + GET, 103, "limit of 256 terms"),
            (IDS + good + BEGIN, 105, "no entry holds a dictionary"),
            (IDS + good + CREATE, 105, "CREATE takes no filter"),
            (good + SET, 101, "one entry before a filter"),
            (good + IDS + GET, 101, "GET takes one template"),
            (hemp.END + good + GET, 105, "a filter works on a table"),
            (b"\x62\x00" + GET, 105, "a filter is one of"),
            (b"\x62\x02\xa7\x00" + GET, 105, "a filter is one of"),
            (term("not", good, good) + GET, 105, "not takes one filter"),
            (term("equal", leaf(ID, 1), leaf(ID, 2)) + GET, 105, "equal takes one column"),
            (term("equal", leaf(ID)) + GET, 105, "id must be a number")):
        found = refusal(manager, IN_JOBS, good, DELETE, program)
        assert found[0] == code and text in found[1]
    assert ids(manager, IDS, GET) == [1]


def test_a_bounded_index_is_not_scanned_and_terms_count_as_work(lab):
    """A query over UDP may search 500,000 rows, which shows how many it has searched."""
    manager = Manager(lab.agent("hemp listen 127.0.0.1\nhemp password write pw"))
    add_jobs(manager, *[[]] * 4000)
    udp = Manager("127.0.0.1", password="pw", udp=True)
    bounds = term("and", term("greaterOrEqual", leaf(ID, 2000)),
                  term("lessOrEqual", leaf(ID, 2001)))
    assert ids(udp, (IDS + bounds + GET) * 500) == [2000, 2001] * 500
    assert "use TCP" in refusal(udp, IN_JOBS, (IDS + term("or", bounds) + GET) * 500)[1]

    small, large = (term("or", term("equal", leaf(RATE, 1)) * count) for count in (1, 255))
    assert ids(udp, (small + GET) * 5) == []
    assert "use TCP" in refusal(udp, IN_JOBS, (large + GET) * 5)[1]
    for reads in (large + GET, integer(0) + integer(1) + large + GET_RANGE):
        assert "Nothing was changed" in refusal(udp, IN_JOBS, bounds, DELETE, reads * 5)[1]


def test_a_costly_filter_lets_other_managers_in(lab):
    agent = lab.agent()
    busy, other = Manager(agent), Manager(agent)
    add_jobs(other, *[[]] * 4000)
    large = term("or", term("equal", leaf(RATE, 1)) * 255)
    busy.send(busy.message(IN_JOBS, (large + GET) * 100, IDS, term("equal", leaf(RATE, 2)), GET))
    time.sleep(0.02)
    other.query(IN_JOBS, nest(1, leaf(RATE, 2)), term("equal", leaf(ID, 9)), SET)
    assert busy.receive().data[3][2].content == nest(1, leaf(ID, 9))


def test_the_notation(lab):
    agent = lab.agent()
    add_jobs(Manager(agent), [], [leaf(RATE, 2000)], [leaf(RATE, 2000)])

    def query(text, status=0):
        return agent.ctl("query", f"traf BEGIN jobs BEGIN job{{id}} {text} GET", status=status)
    for text in ("Filter{and{equal{rate(2k)} not{lessOrEqual{id(2)}}}}",
                 "Filter{ and{ Filter{equal{[13](2000)}} not{Filter{lessOrEqual{id(2)}}} } }"):
        assert query(text).stdout.split() == "traf{ jobs{ job{id(3)} } }".split()
    for text, complaint in (("Filter{equals{id(1)}}", 'did you mean "equal"'),
                            ("Filter{equal{id(1) rate(1)}}", "one column"),
                            ("Filter{present{id} present{id}}", "join more with and"),
                            ("Filter{" + "not{" * 10 + "present{id}" + "}" * 11, "at most 10"),
                            ("END Filter{present{id}}", "works on a table")):
        assert complaint in query(text, status=2).stderr


@pytest.fixture
def decodes(lab):
    def run(kind, octets):
        path = lab.directory / "item.ber"
        path.write_bytes(octets)
        return lab.run("asn1Decoding", SOURCE / "hemp/codec/HEMP.asn", path, f"HEMP.{kind}",
                       status=None, errors="replace").returncode == 0
    return run


def test_the_asn1_module_describes_filters(decodes):
    test = term("present", leaf(ID))
    for octets in (test, term("not", test), term("and", test, test), term("or", test),
                   *(term(kind, leaf(ID, 1)) for kind in COMPARISONS)):
        assert decodes("Filter", octets), octets.hex()
    assert not decodes("Filter", b"\x62\x04\xa7\x02\x81\x00")


def test_the_asn1_module_describes_sealed_messages(lab, decodes):
    key = Key("noc")
    monitor = Monitor(key=key)
    lab.agent(f"hemp listen 127.0.0.1\n{key.directive()}\n{monitor.directive}")
    manager = Manager("127.0.0.1", key=key)
    request = manager.message(IN_JOBS, term("present", leaf(ID)), GET)
    for message in (hemp.Message(request, [key]), manager.exchange(request), monitor.next()):
        section = hemp.parse(message.raw, 2 + max(message.raw[1] - 0x80, 0))
        assert decodes("SealedMessage", message.raw)
        assert not decodes("SealedMessage", message.raw[:-1])
        assert decodes("EncryptSection", section.raw)
        assert decodes("SealData", section.children[1].raw)
        assert decodes("HempMessage", message.sections.raw)
