"""The snmp_exporter module and the alert rules, with Debian's exporter and promtool."""

import re

import pytest
import yaml

from lab import SOURCE, snmp, wait_for
from lab.machine import blocks

FILES = SOURCE / "prometheus"
JOBS = """
    echo listen 127.0.0.1:7
    sink listen 127.0.0.1:9
    traf job near 127.0.0.1 count 20 rate 1000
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
    ours = "".join(line for line in text.splitlines(True) if "hempd_" in line)
    lab.run("promtool", "check", "metrics", input=ours)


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
    for_new, for_old, rules = blocks("docs/prometheus.md")[:3]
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
    script = (steps + rules).replace("/usr/share/hempd/prometheus", str(share))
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
    exponents = {"microseconds": "e-6", "parts per million": "e-6"}
    for metric, about in zip(metrics, text.split("HEMPD-MIB::")[1:], strict=True):
        assert "." not in about.split()[0], metric
        labels = re.findall(r"(\w+)\((\d+)\)", re.search(r"SYNTAX.*", about)[0])
        assert {int(n): label for label, n in labels} == metric.get("enum_values", {})
        units = re.search(r'UNITS\s+"(.*)"', about)
        scales = [rule[0]["value"][-3:] for rule in metric.get("regex_extracts", {}).values()]
        assert scales == [exponents[unit] for unit in exponents if units and units[1] == unit]
        assert metric["type"] != "counter" or "Counter" in about


def test_each_alert_fires_on_its_own_trouble_alone(lab):
    def job(name, lost, seconds, state="started", alarms=0):
        """A job that sends 600 packets a minute."""
        labels = f'instance="a", id="{name}", name="{name}", host="h"'
        return {f"hempd_job_sent_packets_total{{{labels}}}": "0+600x20",
                f"hempd_job_lost_packets_total{{{labels}}}": f"0+{lost}x20",
                f"hempd_job_received_packets_total{{{labels}}}": f"0+{600 - lost}x20",
                f"hempd_job_rtt_sum_seconds{{{labels}}}": f"0+{(600 - lost) * seconds}x20",
                f"hempd_job_alarms{{{labels}}}": f"{alarms}x20",
                f'hempd_job_state{{{labels}, hempd_job_state="{state}"}}': "1x20"}

    series = {
        'up{job="hempd", instance="a"}': "1x20", 'hempd_version{instance="a"}': "1x20",
        'up{job="hempd", instance="down"}': "0x20", 'up{job="hempd", instance="bare"}': "1x20",
        'hempd_link_state{instance="a", id="line", hempd_link_state="up"}': "0x20",
        **job("good", 1, 0.01), **job("lossy", 30, 0.01), **job("dead", 600, 0),
        **job("slow", 0, 0.3), **job("over", 0, 0.01, alarms=2),
        **job("stopped", 0, 0.01, "aborted", alarms=2),
    }
    expected = {"HempdAgentDown": 'instance="down"', "HempdSubagentMissing": 'instance="bare"',
                "HempdPacketLoss": "lossy", "HempdPathDown": "dead", "HempdHighDelay": "slow",
                "HempdThresholdCrossed": "over", "HempdJobAborted": "stopped",
                "HempdSerialLinkDown": "line"}
    firing = [{"value": 1, "labels": f'{{alertname="{name}", '
               + (who if "=" in who else f'instance="a", id="{who}"') + "}"}
              for name, who in expected.items()]
    test = {"rule_files": [str(FILES / "rules.yml")], "tests": [{
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [{
            "expr": 'sum by (alertname, instance, id) (ALERTS{alertstate="firing"})',
            "eval_time": "15m", "exp_samples": firing}]}]}
    lab.run("promtool", "test", "rules", lab.file("test.yml", yaml.safe_dump(test)))
    lab.run("promtool", "check", "config", FILES / "prometheus.yml")

    rules = (FILES / "rules.yml").read_text()
    assert set(re.findall(r"alert: (\w+)", rules)) == set(expected)
    exported = {metric["name"] + suffix
                for metric in yaml.safe_load((FILES / "snmp.yml").read_text())["hempd"]["metrics"]
                for suffix in metric.get("regex_extracts", [""])}
    assert set(re.findall(r"\bhempd_\w+\b(?!:)", rules)) <= exported
