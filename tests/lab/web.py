"""The agent's HTTP server: a plain client, its metrics, and Chromium."""

import http.client
import json
import os
import re
import shutil

from .core import wait_for

PORT = 8151
LISTEN = "http listen 127.0.0.1\n"
URL = f"http://127.0.0.1:{PORT}/"


def get(path, method="GET", address="127.0.0.1", **headers):
    """The response, with all of its body in `body`. An _ in a header's name is a dash."""
    connection = http.client.HTTPConnection(address, PORT, timeout=60)
    try:
        connection.request(method, path, headers={name.replace("_", "-"): value
                                                  for name, value in headers.items()})
        response = connection.getresponse()
        response.body = response.read()
        return response
    finally:
        connection.close()


def api(path):
    response = get(f"/api/{path}")
    assert response.status == 200, response.body
    return json.loads(response.body)


def samples(text):
    """A list of (name, labels, value)."""
    def unescape(value):
        return re.sub(r"\\(.)", lambda match: match[1].replace("n", "\n"), value)

    return [(name, {key: unescape(value)
                    for key, value in re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', labels)},
             float(number))
            for name, labels, number in re.findall(r"^(\w+)(?:\{(.*)\})? (\S+)$", text, re.M)]


def metrics(**wanted):
    """{name: value} of the series with those labels."""
    return {name: value for name, labels, value in samples(get("/metrics").body.decode())
            if wanted.items() <= labels.items()}


class Browser:
    """Chromium, in the lab's first namespace. All that a WebDriver offers works on it too."""

    def __init__(self, lab, width=1200, height=900):
        from selenium import webdriver
        from selenium.webdriver.chrome.service import Service
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update",
                     f"user-data-dir={lab.directory}/chromium",
                     *["no-sandbox"] * (os.geteuid() == 0)):
            options.add_argument(f"--{flag}")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        service = Service(shutil.which("chromedriver"))
        self.driver = webdriver.Chrome(service=service, options=options)
        lab.cleanup.callback(self.driver.quit)
        self.resize(width, height)

    def __getattr__(self, name):
        return getattr(self.driver, name)

    def resize(self, width, height, mobile=False):
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                             dict(width=width, height=height, deviceScaleFactor=1, mobile=mobile))

    def texts(self, selector):
        return self.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(each => each.innerText)",
            selector)

    def wait_text(self, text, selector="main"):
        return wait_for(lambda: any(text in each for each in self.texts(selector)),
                        f"{text!r} in {selector}", timeout=60, interval=0.1)

    def find(self, selector):
        return self.find_element("css selector", selector)

    def errors(self):
        """What the console has said since the last call, such as a breach of the policy."""
        return [entry["message"] for entry in self.get_log("browser")]
