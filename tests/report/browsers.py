"""Real browsers behind one interface, so that a test runs in each with real input events.

Playwright drives Chromium. It cannot drive a stock Firefox, so `Firefox` speaks WebDriver BiDi.
"""

import base64
import csv
import json
import shutil
import subprocess
import time
from contextlib import contextmanager
from subprocess import DEVNULL

from support import unavailable
from websockets.sync.client import connect

DESKTOP, PHONE = {"width": 1200, "height": 800}, {"width": 390, "height": 780}


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or unavailable(
        f"{names[0]} is not on PATH."
    )


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The browser never got there."
        time.sleep(0.05)
    return value


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    executable = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


class Reader:
    """What a reader does on the page. Elements are named by CSS selectors."""

    def open(self, url):
        self.goto("about:blank")
        self.goto(url)
        eventually(lambda: self.js("document.body.classList.contains('ready')"))

    def settle(self):
        self.js("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

    def on(self, selector, expression):
        """The value of an expression in `e`, for each element."""
        return self.js(f"[...document.querySelectorAll({selector!r})].map((e) => {expression})")

    def text(self, selector):
        return " ".join(" ".join(self.on(selector, "e.innerText")).split())

    def box(self, selector):
        """The first element's rectangle on the screen, after scrolling to it."""
        self.js(f"document.querySelector({selector!r}).scrollIntoView({{block: 'center'}})")
        self.settle()
        return self.on(selector, "e.getBoundingClientRect().toJSON()")[0]

    def click(self, selector):
        box = self.box(selector)
        self.click_at(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def click_at(self, x, y):
        self.drag((x, y))

    def fill(self, label, text):
        self.click(f'[aria-label="{label}"]')
        self.js("document.activeElement.select()")
        self.press(*text)

    def address(self):
        return self.js("decodeURIComponent(location.hash.slice(1))")

    def step(self, action):
        """Wait until an action that goes through the history has changed the address."""
        before = self.address()
        action()
        eventually(lambda: self.address() != before)
        self.settle()

    def back(self):
        self.step(lambda: self.js("history.back()"))

    def downloaded_ids(self):
        with self.download().open(encoding="utf-8-sig") as file:
            return [int(row["id"]) for row in csv.DictReader(file)]


class Chromium(Reader):
    def __init__(self, browser, **options):
        self.page, self.errors = browser.new_page(offline=True, **options), []
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.goto, self.js = self.page.goto, self.page.evaluate

    def hover(self, x, y):
        self.page.mouse.move(x, y)

    def drag(self, start, *path):
        self.hover(*start)
        self.page.mouse.down()
        for point in path:
            self.page.mouse.move(*point, steps=3)
        self.page.mouse.up()
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def download(self):
        with self.page.expect_download() as download:
            self.click("#download")
        return download.value.path()

    def pdf(self):
        return self.page.pdf(format="A4")


class Phone(Chromium):
    """A finger on a narrow screen."""

    def __init__(self, browser):
        super().__init__(browser, viewport=PHONE, has_touch=True, is_mobile=True)
        self.devtools = self.page.context.new_cdp_session(self.page)

    def drag(self, start, *path):
        def touch(kind, *points):
            fingers = [{"x": x, "y": y} for x, y in points]
            self.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

        touch("touchStart", start)
        for (x0, y0), (x1, y1) in zip((start, *path), path, strict=False):
            for part in (0.25, 0.5, 0.75, 1):
                touch("touchMove", (x0 + part * (x1 - x0), y0 + part * (y1 - y0)))
            time.sleep(0.2)  # A finger that rests before it lifts does not fling the page.
        touch("touchEnd")
        self.settle()


class Firefox(Reader):
    @classmethod
    @contextmanager
    def started(cls, profile):
        preferences = {
            "network.dns.disabled": True,
            "browser.download.folderList": 2,
            "browser.download.dir": str(profile),
            "browser.download.alwaysOpenPanel": False,
        }
        lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in preferences.items())
        (profile / "user.js").write_text("".join(lines))
        options = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
        command = [program("firefox", "firefox-esr"), *options]
        with subprocess.Popen(command, stdout=DEVNULL, stderr=DEVNULL) as process:
            try:
                notice = profile / "WebDriverBiDiServer.json"
                server = json.loads(eventually(lambda: notice.exists() and notice.read_text(), 90))
                address = "ws://{ws_host}:{ws_port}/session".format(**server)
                with connect(address, max_size=None, proxy=None, ping_interval=None) as socket:
                    yield cls(socket, profile)
            finally:
                process.terminate()

    def __init__(self, socket, downloads):
        self.socket, self.downloads, self.errors = socket, downloads, []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.tab = self.send("browsingContext.create", type="tab")["context"]
        self.send("browsingContext.setViewport", context=self.tab, viewport=DESKTOP)

    def send(self, method, **params):
        self.socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        while (message := json.loads(self.socket.recv(timeout=90)))["type"] == "event":
            if message["params"]["level"] == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def goto(self, url):
        self.send("browsingContext.navigate", context=self.tab, url=url, wait="complete")

    def js(self, expression):
        answer = self.send(
            "script.evaluate",
            expression=f"(async () => JSON.stringify((await ({expression})) ?? null))()",
            target={"context": self.tab},
            awaitPromise=True,
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def perform(self, device, actions):
        source = {"type": device, "id": device, "actions": actions}
        self.send("input.performActions", context=self.tab, actions=[source])

    def hover(self, x, y):
        self.perform("pointer", [{"type": "pointerMove", "x": x, "y": y}])

    def drag(self, start, *path):
        self.hover(*start)
        moves = [{"type": "pointerMove", "x": x, "y": y, "duration": 60} for x, y in path]
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self.perform("pointer", [down, *moves, up])
        self.settle()

    def press(self, *keys):
        codes = {"Tab": "\ue004", "Enter": "\ue006", "ArrowRight": "\ue014", "ArrowDown": "\ue015"}
        strokes = [(kind, codes.get(key, key)) for key in keys for kind in ("keyDown", "keyUp")]
        self.perform("key", [{"type": kind, "value": value} for kind, value in strokes])

    def download(self):
        path = self.downloads / "selection.csv"
        path.unlink(missing_ok=True)
        self.click("#download")
        eventually(lambda: path.exists() and path.stat().st_size)
        return path

    def pdf(self):
        paper = {"page": {"width": 21.59, "height": 27.94}, "background": True}  # Letter, in cm
        return base64.b64decode(
            self.send("browsingContext.print", context=self.tab, **paper)["data"]
        )
