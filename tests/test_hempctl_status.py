"""hempctl status and alarms."""

import json
import re

from lab import hempctl, wait_for
from lab.traf import TARGETS, Far, Jobs, nft

REPEATS = "count 4 rate 100 interval 1s timeout 300ms"


def test_an_idle_agent(lab):
    agent = lab.agent(f"echo listen 127.0.0.1\nsnmp agentx {lab.directory}/absent")
    text = agent.ctl("status").stdout
    for pattern in (r"\Ahempd \d", r"up +since \d{4}-", f"control {agent.socket}",
                    "echo 127.0.0.1:7", f"waiting for snmpd at {lab.directory}/absent",
                    "jobs +none", "alarms +none"):
        assert re.search(pattern, text), text
    status = agent.json("status")
    assert (status["snmpState"], status["summary"]["jobs"], status["alarms"]) == ("waiting", 0, [])
    assert status["listeners"] == agent.json("get", "system.listeners")
    assert agent.ctl("alarms").stdout == "No alarm stands.\n"


def test_alarms_say_what_stands_and_why(lab):
    far = Far(lab)
    nft(far.host, "input", "ip6 saddr 2001:db8::1 udp dport 7 numgen inc mod 2 0 drop")
    agent = lab.agent(TARGETS + f"""
        hemp listen 127.0.0.1
        hemp listen [::1]
        hemp password read pw
        traf job good 192.0.2.2 {REPEATS}
        traf job half 2001:db8::2 {REPEATS} lossThreshold 10% delayThreshold 1us
        traf job dead 192.0.2.2 protocol tcp port 8 {REPEATS}""")
    Jobs(agent).wait_all(lambda job: job["totalPeriods"] >= 2)
    half, dead = agent.json("alarms")
    assert (half["name"], half["standing"], dead["standing"]) == ("half", "loss, delay", "down")
    assert re.fullmatch(r"loss 50%, threshold 10%; delay [\d.]+ ms, threshold 0.001 ms",
                        half["cause"])
    assert "refused" in dead["cause"] and dead["alarmSince"]

    text = agent.ctl("status").stdout
    assert re.search(r"3 started\n +health +1 up, 1 degraded, 1 down\n +alarms +2", text)
    assert re.search(r"dead +192.0.2.2 +started +down +\d{4}-.* refused", text)
    many = lab.run(*hempctl.COMMAND, "-H", "127.0.0.1", "-H", "::1", "--udp", "--json", "alarms",
                   "--password-file", lab.file("password", "pw"))
    assert [len(each["result"]) for each in json.loads(many.stdout)] == [2, 2]


def test_status_shows_only_the_first_alarms(lab):
    agent = lab.agent("".join(f"traf job j{number} 127.0.0.1 {REPEATS}\n" for number in range(13)))
    wait_for(lambda: len(agent.json("alarms")) == 13)
    text = agent.ctl("status").stdout
    assert text.count("127.0.0.1  started") == len(agent.json("status")["alarms"]) == 10
    assert text.endswith('and 3 more; "hempctl alarms" lists them all\n')


def test_get_leaves_the_kept_events_to_json(lab):
    agent = lab.agent()
    for path in [], ["system"]:
        text = agent.ctl("get", *path).stdout
        assert "hempctl log" in text and "system.events:" not in text and "system.hemp:" in text
    assert agent.json("get", "system")["events"] == agent.json("get", "system.events") != []
