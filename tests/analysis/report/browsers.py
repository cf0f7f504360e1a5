"""One small interface to headless Chromium, through Playwright, and to Firefox, through Marionette.

Playwright drives only its own build of Firefox. Marionette is built into every Firefox, and speaks
length-prefixed JSON on a local port.
"""

import base64
import json
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

WIDTH, HEIGHT, PATIENCE = 1280, 720, 300
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PREFERENCES = {
    "marionette.port": 0,
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.download.always_ask_before_handling_new_types": False,
    "browser.download.viewableInternally.enabledTypes": "",
}
WEBDRIVER_KEYS = {
    "Enter": "\ue007",
    "Escape": "\ue00c",
    "End": "\ue010",
    "ArrowLeft": "\ue012",
    "ArrowUp": "\ue013",
    "ArrowRight": "\ue014",
    "ArrowDown": "\ue015",
}


def wait_for(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class Page:
    """What a test does with a page. A browser supplies the mouse, the keys and `run`."""

    def each(self, selector, expression):
        return self.run(f"[...document.querySelectorAll({selector!r})].map((e) => {expression})")

    def text(self, selector):
        return self.each(selector, "e.innerText ?? e.textContent")[0]

    def boxes(self, selector):
        return self.each(selector, "e.getBoundingClientRect().toJSON()")

    def settle(self):
        self.run("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def reveal(self, selector):
        self.run(f"document.querySelector({selector!r}).scrollIntoView({{block: 'center'}})")
        self.settle()
        return self.boxes(selector)[0]

    def click(self, selector):
        box = self.reveal(selector)
        self.click_at(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def set(self, selector, value):
        changed = "e.dispatchEvent(new Event('input', {bubbles: true}))"
        self.each(selector, f"(e.value = {json.dumps(value)}, {changed})")


class Chromium(Page):
    def __init__(self, browser):
        size = {"width": WIDTH, "height": HEIGHT}
        self.page = page = browser.new_page(viewport=size, has_touch=True)
        self.complaints, self.requests = [], []
        page.set_default_timeout(PATIENCE * 1000)
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", self.complaints.append)
        page.on("request", lambda request: self.requests.append(request.url))
        self.run, self.press, self.screenshot = page.evaluate, page.keyboard.press, page.screenshot
        self.point_at, self.click_at = page.mouse.move, page.mouse.click
        self.tap_at, self.pdf = page.touchscreen.tap, page.pdf

    def open(self, path):
        self.page.goto(path.as_uri())
        assert self.requests.pop(0) == path.as_uri()

    def paste(self):
        self.press("Control+v")

    def saved(self, selector):
        with self.page.expect_download() as download:
            self.click(selector)
        return download.value.suggested_filename, download.value.path().read_bytes()

    def faults(self):
        fetched = [url for url in self.requests if not url.startswith(("data:", "blob:"))]
        faults, self.complaints, self.requests = self.complaints + fetched, [], []
        return faults


class Firefox(Page):
    def __init__(self, stream, downloads):
        self._stream, self._downloads = stream, downloads
        self._receive()
        self._ask("NewSession")
        self._ask("SetTimeouts", script=PATIENCE * 1000)
        self._ask("SetWindowRect", width=WIDTH, height=HEIGHT + 85)

    def _receive(self):
        size = b"".join(iter(lambda: self._stream.read(1).strip(b":"), b""))
        return json.loads(self._stream.read(int(size)))

    def _ask(self, command, **arguments):
        message = json.dumps([0, 0, f"WebDriver:{command}", arguments]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert not error, error
        return result.get("value") if isinstance(result, dict) else result

    def _act(self, source, *actions):
        self._ask("PerformActions", actions=[source | {"actions": actions}])

    def _pointer(self, kind, x, y, *steps):
        source = {"type": "pointer", "id": kind, "parameters": {"pointerType": kind}}
        move = {"type": "pointerMove", "x": int(x), "y": int(y)}
        self._act(source, move, *({"type": step, "button": 0} for step in steps))

    def _keys(self, *keys):
        steps = [("keyDown", key) for key in keys] + [("keyUp", key) for key in keys]
        self._act({"type": "key", "id": "keys"}, *({"type": s, "value": k} for s, k in steps))

    def open(self, path):
        self._ask("Navigate", url="about:blank")
        self._ask("Navigate", url=path.as_uri())
        self.run(
            "window.faults = [], ['error', 'unhandledrejection'].map((type) => "
            "addEventListener(type, (e) => faults.push(String(e.message ?? e.reason))))"
        )

    def run(self, expression):
        return self._ask("ExecuteScript", script=f"return ({expression})", args=[], sandbox=None)

    def point_at(self, x, y):
        self._pointer("mouse", x, y)

    def click_at(self, x, y):
        self._pointer("mouse", x, y, "pointerDown", "pointerUp")

    def tap_at(self, x, y):
        self._pointer("touch", x, y, "pointerDown", "pointerUp")

    def press(self, key):
        self._keys(WEBDRIVER_KEYS[key])

    def paste(self):
        self._keys("\ue009", "v")

    def screenshot(self):
        return base64.b64decode(self._ask("TakeScreenshot", full=False, hash=False))

    def pdf(self):
        return base64.b64decode(self._ask("Print"))

    def saved(self, selector):
        def finished():
            files = list(self._downloads.iterdir())
            return len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size

        self.click(selector)
        wait_for(finished)
        (path,) = self._downloads.iterdir()
        content = path.read_bytes()
        path.unlink()
        return path.name, content

    def faults(self):
        return self.run("window.faults")


@contextmanager
def chromium(folder):
    with sync_playwright() as driver:
        program = shutil.which("chromium")
        yield Chromium(driver.chromium.launch(executable_path=program, args=FLAGS, timeout=0))


@contextmanager
def firefox(folder):
    profile, downloads = folder / "profile", folder / "downloads"
    profile.mkdir()
    downloads.mkdir()
    preferences = PREFERENCES | {"browser.download.dir": str(downloads)}
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    command = ["firefox-esr", "--headless", "--marionette", "--no-remote", "--profile", profile]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet) as process:
        try:
            announced = profile / "MarionetteActivePort"
            port = wait_for(lambda: announced.exists() and announced.read_text().strip())
            with socket.create_connection(("127.0.0.1", int(port)), PATIENCE) as connection:
                yield Firefox(connection.makefile("rwb"), downloads)
        finally:
            process.terminate()
