"""Debian's headless Chromium, and what every page must satisfy in it."""

import contextlib
import json
import os
import tempfile

import pytest

from sim.rigs.commands import program

PHONE, DESKTOP = 360, 1280

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
)


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def open(self, url, width):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        self.driver.get("about:blank")
        for log in ("browser", "performance"):
            self.driver.get_log(log)
        self.driver.get(url)

    def find(self, selector):
        return self.driver.find_elements("css selector", selector)

    def complaints(self):
        """Sideways scrolling, requests for anything but the page itself, and console messages."""
        excess = self.driver.execute_script("return document.documentElement.scrollWidth - innerWidth")
        events = [json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance")]
        urls = [
            each["params"]["request"]["url"]
            for each in events
            if each["method"] == "Network.requestWillBeSent"
        ]
        return [
            *([f"scrolls sideways by {excess} px"] if excess > 0 else []),
            *(
                f"asks for {url}"
                for url in urls
                if url != self.driver.current_url and not url.startswith("data:")
            ),
            *(entry["message"] for entry in self.driver.get_log("browser")),
        ]


@contextlib.contextmanager
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Chromium will not start as root with its sandbox.
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        for flag in (*_FLAGS, *as_root, f"--user-data-dir={profile}"):
            options.add_argument(flag)
        with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
            yield Browser(driver)
