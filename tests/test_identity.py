"""A job's id, name and labels, and its saved form."""

import json
import shutil
import signal
import zlib

from lab import SOURCE, snmp
from lab.hemp import Monitor
from lab.traf import SERVICES, Jobs, refused

NAMES = f"{snmp.P}.3.6.1"


def config(*names):
    return SERVICES + "".join(f"traf job {name} 127.0.0.1 count 1 interval 1m\n" for name in names)


def ids(agent):
    return {row["name"]: row["id"] for row in Jobs(agent).manager.rows("traf.names")}


def saved(agent):
    """The sections of the state file, as its lines add up."""
    sections = {}
    for line in (agent.state / "hempd.state").read_text().splitlines()[1:]:
        for name, records in json.loads(line[9:]).items():
            sections.setdefault(name, {}).update(records)
    return {name: {key: record for key, record in records.items() if record is not None}
            for name, records in sections.items()}


def test_a_declared_job_keeps_its_id(lab):
    agent = lab.agent(config("london", "berlin", "oslo"), state=True)
    first = ids(agent)
    assert first == dict(london=1, berlin=2, oslo=3)
    for how in (signal.SIGKILL, signal.SIGTERM):
        assert ids(agent.restart(how)) == first

    Jobs(agent).set(1, command="end")
    assert agent.reload(config("paris", "oslo", "london"))
    paris = ids(agent)["paris"]
    agent.stop(signal.SIGKILL)
    agent.configure(config("rome", "berlin", "london", "paris") + "traf job oslo ::1 protocol tcp")
    now = ids(agent.start())
    assert (now["london"], now["oslo"], now["paris"]) == (1, 3, paris)
    assert min(now["rome"], now["berlin"]) > paris > 3
    assert saved(agent)["declaredJobs"] == now


def test_names_are_unique_and_go_with_events(lab):
    monitor, traps = Monitor(), snmp.TrapReceiver(lab)
    jobs = Jobs(lab.agent(config("london") + snmp.EMBEDDED + monitor.directive))
    long_name = "Zürich " + "x" * 55
    job = jobs.start(name=long_name, protocol="tcp", port=70, count=1, interval=60000)
    event = monitor.wait("pathDown")
    assert event.named(jobs.manager)["traf"]["jobs"][0]["name"] == long_name
    assert f"job {job} (Z" in event.text
    assert f"{snmp.JOB}.104.{job}" in traps.wait_event(12)
    manager = snmp.Manager(lab).wait()
    assert manager.get(f"{NAMES}.2.{snmp.index(long_name.encode())}") == job

    for code, text, name in ((105, 'job 1 already has the name "london"', "london"),
                             (105, "could be taken for an id", "42"), (105, "63", "x" * 64)):
        with refused(code, text):
            jobs.set(job, name=name)
    with refused(106, "change it there"):
        jobs.set(1, name="mine")
    jobs.add()
    jobs.add()
    with refused(105, 'two jobs cannot both have the name "twin"'):
        jobs.manager.set_match("traf.jobs", {"state": "defined"}, name="twin")
    manager.set(f"{snmp.JOB}.104.{job}", "s", "paris")
    assert ids(jobs.agent) == dict(london=1, paris=job)

    assert jobs.agent.reload(config("paris") + snmp.EMBEDDED + monitor.directive)
    assert list(ids(jobs.agent)) == ["paris"] and "name" not in jobs.get(job)
    assert f"job {job} loses its name" in jobs.agent.log


def test_labels(lab):
    jobs = Jobs(lab.agent('traf job a 127.0.0.1 labels "site=zrh,role=core router"'))
    assert jobs.get(1)["labels"] == "site=zrh,role=core router"
    job = jobs.start(labels="site=zrh")
    assert jobs.set(job, labels="a=b=c,ab=1")["labels"] == "a=b=c,ab=1"
    for text, labels in (("is not KEY=VALUE", "site"), ("is not KEY=VALUE", "a=1,"),
                         ("is not KEY=VALUE", "a="), ("is not KEY=VALUE", "a=1, b=2"),
                         ("is not KEY=VALUE", "1a=1"), ("a is given twice", "a=1,b=2,a=3"),
                         ("cannot be called host", "host=x")):
        with refused(105, text):
            jobs.set(job, labels=labels)
    assert "labels" not in jobs.set(job, labels="")


def test_only_what_differs_from_the_default_is_saved(lab):
    agent = lab.agent(state=True)
    given = dict(persistent="true", protocol="stamp", stateful="true", count=5, duration=10000,
                 name="a", labels="site=zrh")
    job = Jobs(agent).add(**given, rate=10)
    before = Jobs(agent).get(job)
    del given["duration"]
    assert saved(agent)["jobs"] == {str(job): dict(given, host="127.0.0.1", session=1,
                                                   state="defined")}
    assert Jobs(agent.restart()).get(job) == before


def test_an_unreadable_job_is_reported_and_kept(lab):
    agent = lab.agent(SERVICES, state=True)
    good = Jobs(agent).start(persistent="true", duration=0)
    agent.stop()
    bad = {"7": dict(state="started", host="127.0.0.1", name="later", colour="red"),
           "8": dict(host="127.0.0.1", protocol="pigeon"), "9": 3, "x": {}}
    line = json.dumps({"jobs": bad})
    with open(agent.state / "hempd.state", "a") as file:
        file.write(f"{zlib.crc32(line.encode()):08x} {line}\n")

    jobs = Jobs(agent.start())
    jobs.wait(good, lambda row: row["received"])
    assert 'job 7 (later): j1' in agent.log and 'no setting "colour"' in agent.log
    assert 'the saved job "x"' in agent.log and "pigeon" in jobs.get(8)["lastError"]
    with refused(105, "can only be ended"):
        jobs.set(7, command="start")
    assert jobs.add() == 10
    jobs.set(9, command="end")
    agent.restart().stop()
    del bad["9"]
    assert saved(agent)["jobs"].items() > bad.items() and "9" not in saved(agent)["jobs"]


def test_the_sample_with_names_opens_whole(lab):
    agent = lab.agent(config("berlin", "london"), state=True, start=False)
    agent.state.mkdir()
    shutil.copy(SOURCE / "tests/data/state-version-1-names", agent.state / "hempd.state")
    assert ids(agent.start()) == {"london": 1, "berlin": 2, "Zürich": 3}
    assert Jobs(agent).get(3).items() >= dict(
        state="started", protocol="stamp", stateful="true", labels="site=zrh,role=core", count=5,
        duration=0, interval=60000, rate=10, timeout=1000, history=100).items()
