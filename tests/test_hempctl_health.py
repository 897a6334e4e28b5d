"""What hempctl says and draws of paths that fail, and jobs that go by their names."""

import csv
import io
import re
import xml.etree.ElementTree as xml

from lab.traf import SERVICES, TARGETS, Far, Jobs, nft

REPEATS = "count 4 rate 100 interval 1s timeout 300ms"
ODD_NAME = "a<b>&$(c)"


def said(agent, command, status=0):
    result = agent.ctl(*command.split(), status=status)
    return result.stdout + result.stderr


def listed(agent):
    """The lines of `job list`, by name."""
    return {line.split()[1]: line for line in said(agent, "job list").splitlines()[1:]}


def picture(agent, job):
    """The text of a job's plot, and how many outages it draws over the round trips."""
    root = xml.fromstring(agent.ctl("job", "plot", job).stdout)
    hatched = [box for box in root.findall("{*}rect") if box.get("fill") == "url(#down)"]
    top = min((float(box.get("y")) for box in hatched), default=0)
    return " ".join(root.itertext()), sum(float(box.get("y")) == top for box in hatched)


def test_a_name_serves_wherever_an_id_does(lab):
    agent = lab.agent(SERVICES)
    jobs = Jobs(agent)
    jobs.add(name="other")
    agent.ctl("job", "add", "127.0.0.1", "--name", ODD_NAME, "--labels", "site=zrh", "--count", 2,
              "--interval", "1s")
    assert agent.json("job", "start", ODD_NAME) == {"id": 2, "state": "started"}
    jobs.wait(2, lambda job: job["totalPeriods"])
    assert agent.json("job", "abort", ODD_NAME) == {"id": 2, "state": "aborted"}
    for command in "show", "history":
        assert agent.json("job", command, ODD_NAME) == agent.json("job", command, "2")
    assert re.search(r"labels +site=zrh", said(agent, f"job show {ODD_NAME}"))
    assert f"Job 2 ({ODD_NAME}): udp to 127.0.0.1" in picture(agent, ODD_NAME)[0]
    for path in f"traf.latest.{ODD_NAME}.received", f"traf.history.{ODD_NAME}.1.sent":
        assert said(agent, f"get {path}") == "2\n"
    said(agent, "set traf.jobs.other.count 7")
    assert jobs.get(1)["count"] == 7

    said(agent, f"job end {ODD_NAME}")
    for command in "job show gone", "job end gone", "get traf.jobs.gone.sent":
        assert 'no job named "gone"' in said(agent, command, status=1)
    assert jobs.all("name") == [{"name": "other"}]


def test_each_health_is_listed_shown_and_drawn(lab):
    far = Far(lab)
    nft(far.host, "input", "ip6 saddr 2001:db8::1 udp dport 7 numgen inc mod 2 0 drop")
    agent = lab.agent(TARGETS + f"""
        traf job good 192.0.2.2 {REPEATS}
        traf job half 2001:db8::2 {REPEATS}
        traf job dead 192.0.2.2 protocol tcp port 8 {REPEATS}
        traf job unrouted 2001:db8:5::1 {REPEATS}
        traf job sink 192.0.2.2 mode sink {REPEATS}""")
    Jobs(agent).wait_all(lambda job: job["totalPeriods"] >= 2)

    lines = listed(agent)
    for name, health, loss in [("good", "up", "0%"), ("half", "degraded", "50%"),
                               ("dead", "down", "100%"), ("unrouted", "down", "100%"),
                               ("sink", "unknown", "-")]:
        assert {health, loss} <= set(lines[name].split()), lines[name]
        assert re.search(rf"health +{health} since", said(agent, f"job show {name}"))
        text, outages = picture(agent, name)
        assert ("Nothing was lost" in text, outages) == (name == "good", health == "down"), text
    assert "Connection refused" in lines["dead"] and "unreachable" in lines["unrouted"]
    assert "0 sent, 0 received, 0 lost, 4 unsent, 100% loss" in said(agent, "job show unrouted")
    assert "a sink sends no replies" in said(agent, "job show sink")

    rows = list(csv.DictReader(io.StringIO(said(agent, "job history dead --csv"))))
    assert {(row["health"], row["loss"]) for row in rows} == {("down", "1000000")}
    # Programs read the columns by their places, so new ones come last.
    assert list(rows[0])[34:38] == ["delayBackward", "endTime", "health", "unsent"]


def test_an_outage_is_drawn_between_the_good_periods(lab):
    far = Far(lab)
    agent = lab.agent(TARGETS + f"traf job path 192.0.2.2 {REPEATS}")
    jobs = Jobs(agent)
    for change, health in [(None, "up"), (far.drop, "down"), (far.mend, "up")] + [
            (far.drop, "down"), (far.mend, "up")]:
        if change:
            change()
        jobs.wait(1, lambda job: job["health"] == health)
    text, outages = picture(agent, "path")
    assert outages == 2 and "outage, 100% loss" in text and "Nothing was lost" not in text
    assert re.search(r"outages +2, down for", said(agent, "job show path"))
    assert "no reply came from 192.0.2.2" in said(agent, "job history path")
    assert "no reply" not in listed(agent)["path"]


def test_a_run_that_sends_nothing_fails(lab):
    agent = lab.agent(TARGETS)
    text = said(agent, "job run 192.0.2.2 --count 2 --rate 100", status=1)
    assert "nothing could be sent to 192.0.2.2" in text and "100% loss" in text
