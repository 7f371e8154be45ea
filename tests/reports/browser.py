"""An exported page in headless Chromium, cut off from every network."""

import os
import shutil
from contextlib import contextmanager

import pytest

_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-dev-shm-usage"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1400,1000"),
]
_PATIENCE = 60  # seconds


@contextmanager
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    program, driver_program = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver_program):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*_FLAGS, "--no-sandbox"] if as_root else _FLAGS:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver_program)) as driver:
        driver.set_network_conditions(offline=True, latency=0, throughput=0)
        yield driver


class Page:
    def __init__(self, driver, path):
        self.driver = driver
        driver.get(path.as_uri())
        self.wait(lambda: self.run("return document.body.dataset.state"))
        assert self.errors() == []

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def wait(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        WebDriverWait(self.driver, _PATIENCE, 0.05).until(lambda _: condition())

    def errors(self):
        """Since the last call. A request that the page's own policy blocks is among them."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]

    def text(self, name):
        return self.run("return document.getElementById(arguments[0]).textContent", name)

    def traces(self, figure):
        script = "return document.getElementById(arguments[0]).data.map(({name, x, y, z}) => ({name, x, y, z}))"
        return self.run(script, figure)

    def pick(self, label, option):
        menu = f"//label[text()='{label}']/select"
        self.driver.find_element("xpath", f"{menu}/option[text()='{option}']").click()

    def point_at(self, x, y):
        """Move the mouse to these values on the figure of the scan. Gives the text that it then shows."""
        script = """
            const chart = document.getElementById("chart"), {xaxis, yaxis} = chart._fullLayout;
            const box = chart.getBoundingClientRect(), [x, y] = arguments;
            return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
        """
        self._mouse = dict(zip("xy", self.run(script, x, y), strict=True))
        self._send("mouseMoved", x=0, y=0)
        self.wait(lambda: not self._hover_text())
        self._send("mouseMoved")
        self.wait(self._hover_text)
        return self._hover_text()

    def click_at(self, x, y):
        """The point must be another than the chosen one."""
        before = self.text("where")
        self.point_at(x, y)
        for event in ("mousePressed", "mouseReleased"):
            self._send(event, button="left", clickCount=1)
        self.wait(lambda: self.text("where") != before)

    def _send(self, event, **more):
        self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": event, **self._mouse, **more})

    def _hover_text(self):
        return self.run("return document.querySelector('#chart .hovertext')?.textContent")
