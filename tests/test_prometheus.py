"""The snmp_exporter module and its manual, with Debian's exporter and promtool."""

import re

import pytest
import yaml

from lab import SOURCE, snmp, wait_for
from lab.machine import blocks
from lab.traf import TARGETS, Far, Jobs
from released.prometheus import rules, series

FILES = SOURCE / "prometheus"
OK, WARNING, CRITICAL = range(3)
JOBS = """
    echo listen 127.0.0.1:7
    sink listen 127.0.0.1:9
    traf job near 127.0.0.1 count 20 rate 1000 labels site=zrh
    traf job void 127.0.0.1 port 9 count 20 rate 1000 timeout 50ms
"""


def samples(text, **labels):
    """{metric: value} of the samples that have these labels."""
    found = re.findall(r"^(hempd_\w+)(\{.*\})? (\S+)$", text, re.MULTILINE)
    return {name: float(value) for name, have, value in found
            if all(f'{key}="{wanted}"' in have for key, wanted in labels.items())}


@pytest.mark.parametrize("way", ["embedded", "agentx"])
def test_loss_and_delay_are_labelled_series_in_base_units(lab, way):
    lab.agent((snmp.EMBEDDED if way == "embedded" else snmp.Master(lab).subagent) + JOBS)
    manager = snmp.Manager(lab).wait()
    wait_for(lambda: list(manager.walk(f"{snmp.JOB}.3").values()) == [4, 4], "both jobs")
    text = snmp.Exporter(lab).scrape()

    near = samples(text, name="near", host="127.0.0.1")
    void = samples(text, name="void", host="127.0.0.1")
    assert near["hempd_job_sent_packets_total"] == near["hempd_job_received_packets_total"] == 20
    assert near["hempd_job_sent_bytes_total"] == 20 * 64
    assert (near["hempd_job_loss_ratio"], void["hempd_job_loss_ratio"]) == (0, 1)
    assert void["hempd_job_lost_packets_total"] == 20
    assert "hempd_job_rtt_mean_seconds" not in void
    for name, column in ("min", 37), ("mean", 38), ("p50", 39), ("p99", 40), ("max", 41):
        (microseconds,) = manager.walk(f"{snmp.JOB}.{column}").values()
        assert near[f"hempd_job_rtt_{name}_seconds"] == pytest.approx(microseconds / 1e6)
    assert samples(text, name="near", hempd_job_state="done") == {"hempd_job_state": 1}
    assert samples(text)["hempd_version"] == 1
    assert samples(text, name="near", hempd_job_labels="site=zrh") == {"hempd_job_labels": 1}
    for name, values in {"health": (2, 4), "up": (1, 0), "latest_loss_ratio": (0, 1),
                         "rtt_seconds_count": (20, 0), "periods_total": (1, 1),
                         "down_periods_total": (0, 1), "outages_total": (0, 1)}.items():
        assert (near[f"hempd_job_{name}"], void[f"hempd_job_{name}"]) == values, name
    assert near["hempd_job_rtt_seconds_sum"] == near["hempd_job_rtt_sum_seconds"] > 0
    assert near["hempd_job_latest_rtt_mean_seconds"] == near["hempd_job_rtt_mean_seconds"]
    assert near["hempd_job_down_seconds_total"] == 0 < void["hempd_job_down_seconds_total"] < 20
    # The exporter can declare no summary, and calls whatever it has scaled a gauge.
    mistyped = re.compile("hempd_job_(rtt_seconds_|down_seconds_total)")
    ours = "".join(line for line in text.splitlines(True)
                   if "hempd_" in line and not mistyped.search(line))
    lab.run("promtool", "check", "metrics", input=ours)


def test_the_manuals_nagios_checks_never_miss_a_lossy_path(lab):
    manual = (SOURCE / "docs/prometheus.md").read_text().replace("\\\n", "")
    loss, health = ([f"/usr/lib/nagios/plugins/{line}".replace("192.0.2.10", "127.0.0.1").split()
                     for line in re.findall(r"check_snmp -H .*", manual)])
    far = Far(lab)
    jobs = Jobs(lab.agent(snmp.EMBEDDED + TARGETS +
                          "traf job path 192.0.2.2 count 20 rate 40 interval 1s timeout 300ms"))

    def poll(check):
        return lab.run(*check, status=None, env=snmp.environment(lab)).returncode

    jobs.wait(1, lambda job: job["health"] == "up")
    assert (poll(loss), poll(health)) == (OK, OK)
    far.drop("udp dport 7 numgen inc mod 2 0")
    jobs.wait(1, lambda job: job["health"] == "degraded")
    # Polls come at every point of a run, and between runs.
    assert [poll(check) for _ in range(40) for check in (loss, health)] == [WARNING] * 80
    far.drop()
    jobs.wait(1, lambda job: job["health"] == "down")
    assert (poll(loss), poll(health)) == (CRITICAL, CRITICAL)


def test_both_forms_hold_the_same_modules():
    old, new = (yaml.safe_load(path.read_text())
                for path in (snmp.Exporter.OLD_FORM, snmp.Exporter.NEW_FORM))
    auths = {name: {"version": module.pop("version"), **module.pop("auth")}
             for name, module in old.items()}
    assert new == {"auths": auths, "modules": old}
    (job,) = yaml.safe_load((FILES / "prometheus.yml").read_text())["scrape_configs"]
    assert job["params"] == {"module": ["hempd"], "auth": ["hempd"]}


def test_the_manuals_steps_keep_what_was_configured(lab):
    module = {"get": ["1.3.6.1.2.1.1.3.0"],
              "metrics": [{"name": "theirs", "oid": "1.3.6.1.2.1.1.3", "type": "gauge"}]}
    for_new, for_old, for_rules = blocks("docs/prometheus.md")[:3]
    if snmp.Exporter.splits_auth(lab):
        steps, theirs = for_new, {"auths": {"own": {"version": 2}}, "modules": {"own": module}}
        arguments = re.findall(r"--config.file=\S+", (SOURCE / "docs/prometheus.md").read_text())
    else:
        steps, theirs = for_old, {"own": module}
        arguments = ["--config.file=/etc/prometheus/snmp.yml"]
    etc, share = lab.directory / "etc", lab.directory / "share"
    etc.mkdir()
    share.mkdir()
    for path in *FILES.glob("*.yml"), snmp.Exporter.NEW_FORM:
        (share / path.name).symlink_to(path)
    before = {"snmp.yml": yaml.safe_dump(theirs).rstrip(), "prometheus.yml": "# theirs\n",
              "rules.yml": "# theirs\n"}
    for name, text in before.items():
        (etc / name).write_text(text)

    mounts = {"/etc/prometheus": etc}
    script = (steps + for_rules).replace("/usr/share/hempd/prometheus", str(share))
    lab.run("sh", "-ec", script, mounts=mounts)
    for path in etc.iterdir():
        path.write_text(path.read_text() + "\n# edited\n")
    edited = {path.name: path.read_text() for path in etc.iterdir()}
    lab.run("sh", "-ec", script, mounts=mounts)
    assert {path.name: path.read_text() for path in etc.iterdir()} == edited
    assert all(edited[name].startswith(text) for name, text in before.items())

    lab.agent(snmp.EMBEDDED)
    exporter = snmp.Exporter(lab, *arguments, mounts=mounts)
    assert samples(exporter.scrape())["hempd_version"] == 1
    assert re.search(r"^theirs \d", exporter.scrape(module="own"), re.MULTILINE)
    lab.run("promtool", "check", "rules", etc / "hempd-rules.yml")


def test_the_module_agrees_with_the_mib(lab):
    metrics = yaml.safe_load((FILES / "snmp.yml").read_text())["hempd"]["metrics"]
    text = lab.run("snmptranslate", "-m", "HEMPD-MIB", "-Td",
                   *("." + metric["oid"] for metric in metrics), env=snmp.environment(lab)).stdout
    exponents = {"microseconds": "e-6", "parts per million": "e-6", "milliseconds": "e-3"}
    for metric, about in zip(metrics, text.split("HEMPD-MIB::")[1:], strict=True):
        assert "." not in about.split()[0], metric
        labels = re.findall(r"(\w+)\((\d+)\)", re.search(r"SYNTAX.*", about)[0])
        if "_health" in metric.get("regex_extracts", {}):
            assert labels == [("unknown", "1"), ("up", "2"), ("degraded", "3"), ("down", "4")]
            continue
        assert {int(n): label for label, n in labels} == metric.get("enum_values", {})
        units = re.search(r'UNITS\s+"(.*)"', about)
        scales = [rule[0]["value"][-3:] for rule in metric.get("regex_extracts", {}).values()]
        assert scales == [exponents[unit] for unit in exponents if units and units[1] == unit]
        assert metric["type"] != "counter" or "Counter" in about


def test_the_rules_use_only_what_is_exported_or_recorded_above(lab):
    known = {name for name, _ in series()}
    for rule in rules():
        expression = re.sub(r"\{.*?\}|(ignoring|without) \(.*?\)", "", rule["expr"])
        assert set(re.findall(r"hempd_[\w:]+", expression)) <= known, rule
        known.add(rule.get("record"))
    lab.run("promtool", "check", "config", FILES / "prometheus.yml")


def test_the_manual_names_each_series_and_alert():
    manual = (SOURCE / "docs/prometheus.md").read_text()
    names = [name.removeprefix("hempd_job_") for name, _ in series()]
    names += [rule["alert"] for rule in rules() if "alert" in rule]
    assert [name for name in names if f"`{name}`" not in manual] == []
