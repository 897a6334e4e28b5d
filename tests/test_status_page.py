"""The status page, in Chromium."""

import re

from selenium.webdriver import ActionChains, Keys

from lab import osi, wait_for
from lab.history import DAY, HOUR, MINUTE, now, period, with_past
from lab.traf import SERVICES, Jobs, nft
from lab.web import LISTEN, URL, Browser, api

RUNS = "count 4 rate 200 interval 500ms timeout 5s"
MARKUP = "<img src=x onerror=alert(1)>"
CONFIG = LISTEN + SERVICES + f"""
    echo listen 127.0.0.2
    traf job good 127.0.0.1 {RUNS} labels site=zrh,role=core
    traf job slow 127.0.0.2 {RUNS} labels site=zrh2 delayThreshold 1
    traf job dead 127.0.0.3 {RUNS} protocol connect port 1 comment "the old router"
    traf job hops 127.0.0.4 protocol trace count 1 interval 1s
    traf job "{MARKUP}" 127.0.0.2 count 1 comment "</td>{MARKUP}" labels "k={MARKUP}"
    osi address 49.0001.0000.0000.0001.00 interface lo
    osi route default via 49.0001.0000.0000.0003.00 interface lo mac 02:00:00:00:00:03
"""
# How many pixels of a chart have the colour of a CSS variable.
PIXELS = """
    const canvas = document.querySelector(arguments[0] + " canvas");
    const hex = getComputedStyle(document.documentElement).getPropertyValue(arguments[1]);
    const wanted = hex.match(/\\w\\w/g).map(pair => parseInt(pair, 16));
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const matches = i => i % 4 == 0 && wanted.every((each, j) => data[i + j] == each);
    return data.filter((_, i) => matches(i)).length;
"""


def names(browser):
    return browser.texts("tbody td:nth-child(2) > a")


def wait_names(browser, expected):
    wait_for(lambda: names(browser) == expected, expected, timeout=60, interval=0.1)


def press(browser, *keys):
    ActionChains(browser.driver).send_keys(*keys).perform()


def tab_to(browser, text):
    for _ in range(40):
        press(browser, Keys.TAB)
        focused = browser.switch_to.active_element
        if text in (focused.accessible_name or ""):
            return focused
    raise AssertionError(f"the keyboard does not reach {text}")


def assert_clean(browser):
    loaded = browser.execute_script("return performance.getEntries().map(each => each.name)")
    assert [url for url in loaded if "://" in url and not url.startswith(URL)] == []
    assert [text for text in browser.errors() if URL in text] == []
    assert browser.texts("img") == []


def open_overview(lab, agent):
    """Of CONFIG, once each job has been judged."""
    for job, health in enumerate(["up", "degraded", "down", "up", "up"], start=1):
        Jobs(agent).wait(job, lambda row: row["health"] == health)
    browser = Browser(lab)
    browser.get(URL)
    wait_names(browser, ["dead", "slow", "good", "hops", MARKUP])
    return browser


def test_the_overview_and_the_other_pages(lab):
    agent = lab.agent(CONFIG)
    browser = open_overview(lab, agent)
    dead, slow, good, _, stopped = browser.texts("tbody tr")
    assert re.match(r"✕ down.*Connection refused.*100%", dead, re.DOTALL)
    assert slow.startswith("▲ degraded") and re.match(r"✓ up.*\t0%\t[\d.]+ ms", good, re.DOTALL)
    assert stopped.count(MARKUP) == 3 and browser.title.startswith("(1 down) Paths")
    assert re.search(r"last (\d+) periods, \1 down", browser.find(".trend").accessible_name)

    search = tab_to(browser, "Filter")
    for text, expected in {"SITE=zrh": ["good"], "site=": ["slow", "good"], "old rout": ["dead"],
                           "zrh 0.2": ["slow"], "trace": ["hops"], "absent": []}.items():
        search.send_keys(Keys.CONTROL, "a")
        search.send_keys(text)
        wait_names(browser, expected)
    browser.get(URL + "#/")
    tab_to(browser, "degraded").send_keys(Keys.ENTER)
    wait_names(browser, ["slow"])
    press(browser, Keys.ENTER)

    # It follows the agent by itself, and the keyboard keeps its place.
    wait_for(lambda: len(names(browser)) == 5, "every path")
    tab_to(browser, "hops")
    nft(lab, "output", "ip daddr 127.0.0.1 udp dport 7 drop")
    wait_names(browser, ["good", "dead", "slow", "hops", MARKUP])
    press(browser, Keys.ENTER)
    browser.wait_text("1\t127.0.0.4\t0%")
    assert "This agent saves no history" in browser.texts("main")[0]

    browser.resize(360, 740, mobile=True)
    for page, text in {"job?id=5": f"</td>{MARKUP}", "events": "(dead) to 127.0.0.3 is down",
                       "osi": "default\t49.0001.0000.0000.0003.00\tlo", "": "good"}.items():
        browser.get(f"{URL}#/{page}")
        browser.wait_text(text)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360, page
    assert_clean(browser)

    agent.stop()
    browser.wait_text("The agent does not answer. What is shown is from", "#notices")
    assert browser.find("main").value_of_css_property("opacity") == "0.4"
    agent.start()
    wait_for(lambda: browser.texts("#notices") == [""], "the page to recover", timeout=60)


def test_an_update_does_not_disturb_the_reader(lab):
    agent = lab.agent(CONFIG)
    browser = open_overview(lab, agent)

    # The rows change places between the press of a mouse button and its release.
    link = browser.find_element("link text", "dead")
    mouse = ActionChains(browser.driver)
    mouse.click_and_hold(link).perform()
    nft(lab, "output", "ip daddr 127.0.0.1 udp dport 7 drop")
    wait_names(browser, ["good", "dead", "slow", "hops", MARKUP])
    assert browser.switch_to.active_element == link and link.text == "dead"
    mouse.release().perform()

    # The button whose count changes meanwhile still takes the click.
    mouse.click_and_hold(browser.find("[data-key=down]")).perform()
    lab.run("nft", "flush ruleset")
    browser.wait_text("down 1", "[data-key=down]")
    mouse.release().perform()
    wait_names(browser, ["dead"])

    # The filter follows the address, also while it has the focus.
    search = browser.find("input[type=search]")
    search.send_keys("absent")
    wait_names(browser, [])
    browser.back()
    wait_names(browser, ["dead", "slow", "good", "hops", MARKUP])
    assert search.get_property("value") == ""

    # A table that is wider than a phone stays where it was scrolled to.
    browser.resize(360, 740, mobile=True)
    browser.get(URL + "#/osi")
    browser.wait_text("default")
    scrolled = "return document.querySelector('.scroll').scrollLeft"
    assert browser.execute_script(scrolled + " = 50") == 50
    before = browser.texts(".scroll")
    wait_for(lambda: browser.texts(".scroll") != before, "the route to age", timeout=60)
    assert browser.execute_script(scrolled) == 50


def test_neighbours_come_and_go(lab):
    far = lab.host()
    lab.link("eth0", far, "eth0")
    lab.agent(LISTEN + f"osi address {osi.nsap(1)} interface eth0")
    browser = Browser(lab)
    browser.get(URL + "#/osi")
    browser.wait_text("No neighbour has been heard.")
    neighbour = far.agent(f"osi address {osi.nsap(2)} interface eth0\nosi forwarding on")
    mac = far.link_field("eth0", "link/ether")
    browser.wait_text(f"{osi.nsap(2)}\t{mac}\teth0\tdynamic")
    neighbour.stop()
    lab.ip("link del eth0")
    browser.wait_text("No neighbour has been heard.")


def test_the_graph_shows_loss_and_outages_and_zooms(lab):
    start = now() - 6 * DAY
    past = [period(start + n * 10 * MINUTE, rtt=20000, length=10 * MINUTE,
                   lost=20 if 100 <= n < 112 else 4 if 500 <= n < 530 else 0) for n in range(860)]
    with_past(lab, LISTEN + "http password hush\ntraf job far 127.0.0.1 mode sink count 1 dscp 46",
              {"far": past})
    browser = Browser(lab)
    browser.get(URL.replace("//", "//me:hush@") + "#/job?name=far")

    def drawn():
        return [browser.execute_script(PIXELS, chart, colour) > 100 for chart, colour in (
            (".delay-chart", "--up"), (".loss-chart", "--degraded"),
            (".delay-chart", "--down-ground"))]

    def span():
        return int(re.search(r"span=(\d+)", browser.current_url)[1])

    browser.wait_text("dscp\n46")
    assert drawn() == [True, False, False]
    assert "(far) to 127.0.0.1 started" in browser.texts("main")[0]
    tab_to(browser, "7 days").send_keys(Keys.ENTER)
    browser.wait_text("Outages\n1")
    assert drawn() == [True] * 3
    assert "\t2 h\tj4 no reply came" in browser.texts("main")[0]
    assert f"Available\n{int(1e5 * 848 / 860) / 1000}%" in browser.texts(".figures")[0]

    tab_to(browser, "Delay and loss over time").send_keys(Keys.HOME)
    browser.wait_text("up, loss 0%, median 20.0 ms, from 10.0 ms to 60.0 ms", ".readout")
    chart = browser.find(".delay-chart")
    ActionChains(browser.driver).move_to_element(chart).click_and_hold().move_by_offset(
        200, 0).move_by_offset(200, 0).release().perform()
    browser.wait_text("Outages\n0")
    assert 2 * DAY < span() < 3 * DAY and drawn() == [True, True, False]
    before = span()
    browser.find("[aria-label='Zoom in']").click()
    assert abs(span() - before / 2) < HOUR
    browser.back()
    browser.back()
    browser.wait_text("Outages\n1")
    assert [text for text in browser.errors() if "127.0.0.1" in text] == []


def test_many_jobs_come_a_page_at_a_time_with_the_worst_first(lab):
    lines = [f"traf job j{n} 127.0.0.1 mode sink count 1 labels odd={n % 2}" for n in range(5000)]
    agent = lab.agent(LISTEN + SERVICES + "\n".join(lines) +
                      f"\ntraf job last ::1 {RUNS} protocol connect port 1")
    Jobs(agent).wait(5001, lambda job: job["health"] == "down")
    wait_for(lambda: api("jobs")["counts"]["stopped"] == 5000, "the jobs to end")
    assert [job["name"] for job in api("jobs")["rows"]] == ["last"] + [f"j{n}" for n in range(49)]
    page = api("jobs?filter=odd%3D1&offset=2490")
    assert page["total"] == 2500
    assert [job["id"] for job in page["rows"]] == list(range(4982, 5001, 2))

    assert [event["code"] for event in api("events?id=1")["rows"]] == ["jobDone", "jobStarted"]
    newest = api("events")["rows"]
    older = api(f"events?before={newest[-1]['serial']}")["rows"]
    assert [newest[0]["serial"] - event["serial"] for event in newest + older] == list(range(200))
