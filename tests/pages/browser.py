"""Chromium, driven through the DevTools protocol on a pair of pipes."""

import base64
import itertools
import json
import os
import subprocess
from pathlib import Path

import rig

OPTIONS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-smooth-scrolling",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
KEY_CODES = {"Tab": 9, "Enter": 13}
SETTLED = """(async () => {
  do await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
  while (document.querySelector("[aria-busy=true]:not(details:not([open]) *)"));
})()"""


class Browser:
    """One tab. `complaints` has its exceptions, and what its policy refused; `requests` has all that it fetched."""

    def __init__(self, folder: Path):
        self.complaints, self.requests = [], []
        self._folder, self._numbers, self._session, self._unread = folder, itertools.count(1), None, b""
        self._has_loaded = False
        options = [*OPTIONS, f"--user-data-dir={folder / 'data'}", *([] if os.geteuid() else ["--no-sandbox"])]
        on_3_and_4 = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null'
        command = ["sh", "-c", on_3_and_4, "sh", rig.need("chromium"), *options]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        target = self.send("Target.createTarget", url="about:blank")["targetId"]
        self._session = self.send("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")

    def close(self):
        self._process.terminate()
        self._process.communicate()

    def send(self, method, **params):
        number = next(self._numbers)
        session = {"sessionId": self._session} if self._session else {}
        self._process.stdin.write(json.dumps({"id": number, "method": method, "params": params} | session).encode())
        self._process.stdin.write(b"\0")
        self._process.stdin.flush()
        while (message := self._receive()).get("id") != number:
            pass
        assert "error" not in message, message
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            data = self._process.stdout.read1(1 << 20)
            assert data, "Chromium has ended"
            self._unread += data
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        match message.get("method"):
            case "Runtime.exceptionThrown":
                self.complaints.append(message["params"])
            case "Log.entryAdded" if message["params"]["entry"]["level"] == "error":
                self.complaints.append(message["params"])
            case "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
            case "Page.loadEventFired":
                self._has_loaded = True
        return message

    def open(self, page, *, width=1200, height=1000, scheme="light", scripts=True):
        (path := self._folder / f"{next(self._numbers)}.html").write_text(page)
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.send("Emulation.setScriptExecutionDisabled", value=not scripts)
        self.set_scheme(scheme)
        self.complaints, self.requests, self._has_loaded = [], [], False
        self.send("Page.navigate", url=path.as_uri())
        while not self._has_loaded:
            self._receive()
        if scripts:
            self.settle()

    def set_scheme(self, scheme):
        self.send("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def evaluate(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def settle(self):
        self.evaluate(SETTLED)

    def each(self, selector, expression):
        """The expression's value for each element, which it knows as `it`."""
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})].map(it => {expression})")

    def texts(self, selector):
        return self.each(selector, "it.textContent")

    def text(self, selector):
        (text,) = self.texts(selector)
        return text

    def point_in(self, selector, share=0.5):
        """A point of the first such element, that far from its left edge."""
        first = f"document.querySelector({json.dumps(selector)})"
        box = self.evaluate(f"{first}.scrollIntoView({{block: 'nearest'}}), {first}.getBoundingClientRect().toJSON()")
        return {"x": box["left"] + share * box["width"], "y": box["top"] + box["height"] / 2}

    def mouse(self, kind, point, **details):
        self.send("Input.dispatchMouseEvent", type=kind, **point, **details)
        self.settle()

    def drag(self, start, end):
        self.mouse("mousePressed", start, button="left", clickCount=1)
        self.mouse("mouseMoved", end, button="left")
        self.mouse("mouseReleased", end, button="left", clickCount=1)

    def click(self, selector, share=0.5):
        point = self.point_in(selector, share)
        self.drag(point, point)

    def press(self, *keys):
        for key in keys:
            text = "\r" if key == "Enter" else key if len(key) == 1 else ""
            for kind in ("keyDown", "keyUp"):
                self.send(
                    "Input.dispatchKeyEvent", type=kind, key=key, text=text, windowsVirtualKeyCode=KEY_CODES.get(key, 0)
                )
        self.settle()

    def fill(self, selector, text):
        self.each(selector, "(it.focus(), it.select())")
        self.send("Input.insertText", text=text)
        self.settle()

    def choose(self, selector, text):
        self.each(selector, f"(it.value = {json.dumps(text)}, it.dispatchEvent(new Event('input')))")

    def screenshot(self):
        return base64.b64decode(self.send("Page.captureScreenshot")["data"])
