"""The Zabbix template, held to HEMPD-MIB and to a live agent."""

import re
import uuid

import yaml

from lab import SOURCE, snmp, wait_for
from lab.traf import SERVICES, Jobs

TEXT = (SOURCE / "zabbix/hempd.yaml").read_text()
EXPORT = yaml.safe_load(TEXT)["zabbix_export"]
TEMPLATE, = EXPORT["templates"]
DISCOVERY, = TEMPLATE["discovery_rules"]
ITEMS = TEMPLATE["items"] + DISCOVERY["item_prototypes"]
DISCOVERED = dict(re.findall(r"\{#(\w+)\},([\d.]+)", DISCOVERY["snmp_oid"]))
# What turns the MIB's units into the item's.
FACTORS = {("microseconds", "s"): 1e-6, ("parts per million", "%"): 1e-4, (None, "uptime"): 0.01}


def steps(item):
    return {step["type"]: step for step in item.get("preprocessing", [])}


def definition(lab, oid):
    """The name of the object that has or is under this OID, and what the MIB says of it."""
    text = lab.run("snmptranslate", "-m", "HEMPD-MIB", "-Td", "." + oid,
                   env=snmp.environment(lab)).stdout
    return re.match(r"HEMPD-MIB::(\S+)", text)[1], text


def test_each_item_reads_the_object_that_it_names_in_its_units(lab):
    maps = {each["name"]: {entry["newvalue"]: entry["value"] for entry in each["mappings"]}
            for each in TEMPLATE["valuemaps"]}
    for item in ITEMS:
        name, text = definition(lab, item["snmp_oid"].replace("{#SNMPINDEX}", "7"))
        named = item["description"].split(".")[0]
        assert name == named + (".0" if item in TEMPLATE["items"] else ".7")
        assert (item.get("value_type") == "CHAR") == ("OCTET STRING" in text), name
        units = re.search(r'UNITS\s+"(.*)"', text)
        factor = steps(item).get("MULTIPLIER", {"parameters": [1]})["parameters"][0]
        assert float(factor) == FACTORS.get((units and units[1], item.get("units")), 1), name
        assert "CHANGE_PER_SECOND" not in steps(item) or "Counter64" in text, name
        labels = dict(re.findall(r"(\w+)\((\d+)\)", re.search("SYNTAX.*", text)[0]))
        assert labels.items() <= maps.get(item.get("valuemap", {}).get("name"), {}).items(), name
    assert {macro: definition(lab, oid)[0] for macro, oid in DISCOVERED.items()} == {
        column.upper(): f"hempdJob{column}"
        for column in ("Name", "Host", "Interval", "Duration", "Count")}


def test_triggers_and_graphs_refer_to_what_the_template_has():
    keys = {item["key"] for item in ITEMS}
    graphs = EXPORT["graphs"] + DISCOVERY["graph_prototypes"]
    assert {line["item"]["key"] for graph in graphs for line in graph["graph_items"]} <= keys
    for trigger in EXPORT["triggers"] + DISCOVERY["trigger_prototypes"]:
        expressions = trigger["expression"] + trigger.get("recovery_expression", "")
        used = re.findall(r"\(/([^/]+)/([^,)]+)", expressions)
        assert used and set(used) <= {(TEMPLATE["template"], key) for key in keys}
    assert set(re.findall(r"\{\$[\w.]+\}", TEXT)) == {each["macro"] for each in TEMPLATE["macros"]}
    ids = re.findall(r"uuid: (\w+)", TEXT)
    assert len(set(ids)) == len(ids) and {uuid.UUID(each).version for each in ids} == {4}


def test_a_live_agent_answers_each_item_or_the_item_expects_no_value(lab):
    jobs = Jobs(lab.agent(snmp.EMBEDDED + SERVICES + "traf job well 127.0.0.1 count 3 interval 1s\n"
                          "traf job refused 127.0.0.1 protocol tcp port 1 count 1 interval 1s\n"))
    manager = snmp.Manager(lab).wait()
    wait_for(lambda: [job["health"] for job in jobs.all("health")] == ["up", "down"], "both jobs")
    for oid in DISCOVERED.values():
        assert list(manager.walk("." + oid)) == ["1", "2"]

    well, down = ({item["key"].split("[")[0]:
                   manager.get("." + item["snmp_oid"].replace("{#SNMPINDEX}", number))
                   for item in ITEMS} for number in "12")
    assert [key for key in well if well[key] is None] == ["hempd.log_error", "hempd.job.error"]
    for item in ITEMS:
        key = item["key"].split("[")[0]
        assert None not in (well[key], down[key]) or "CHECK_NOT_SUPPORTED" in steps(item), key
    # These are the numbers that the triggers compare with.
    assert [down[f"hempd.job.{key}"] for key in ("state", "health", "loss")] == [2, 4, 1000000]
    assert (well["hempd.job.health"], well["hempd.jobs.up"], well["hempd.jobs.down"]) == (2, 1, 1)
