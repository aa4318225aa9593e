"""Opens a page in headless Chromium, and uses it with real keys, clicks and touches.

Chromium is driven through its DevTools protocol, over a pipe. Input enters where a person's does,
so focus, scrolling and each control's own behaviour are the browser's.
"""

import base64
import json
import os
import select
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

_TIMEOUT = 120  # seconds
_KEY_CODES = {"Tab": 9, "Enter": 13, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowRight": 39}
_SHIFT = 8
_STEPS_OF_A_DRAG = 8
_SUMMARY = """({
  title: document.title,
  text: document.body.innerText,
  scripts: document.scripts.length,
  overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  images: all("img").map((image) => image.naturalWidth),
  outside: all("[src], link[href]").filter((e) => !(e.src || e.href).startsWith("data:")).length,
  dead_links: all("a[href^='#']").filter((a) => !document.getElementById(a.hash.slice(1))).length,
})"""


def _program(*names):
    for name in names:
        if shutil.which(name):
            return name
    pytest.skip(f"{names[0]} is not installed")


class Browser:
    """One tab of a Chromium that `chromium()` has started."""

    def __init__(self, process, folder):
        self._process = process
        self._folder = folder
        self._unread = b""
        self._calls = 0
        self._events = []
        self._session = {}
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **tab, flatten=True)
        self.call("Page.enable")
        self.call("Runtime.enable")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)

    def _receive(self):
        pipe = self._process.stdout
        while b"\0" not in self._unread:
            assert select.select([pipe], [], [], _TIMEOUT)[0], "Chromium does not answer"
            chunk = os.read(pipe.fileno(), 1 << 20)
            assert chunk, "Chromium has stopped"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        assert message.get("method") != "Runtime.exceptionThrown", message
        self._events.append(message.get("method"))
        return message

    def call(self, method, **params):
        """Send a DevTools command, and return its result. An error in the page's script fails."""
        self._calls += 1
        request = {"id": self._calls, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        self._process.stdin.flush()
        while True:
            message = self._receive()
            if message.get("id") == self._calls:
                assert "error" not in message, message
                return message["result"]

    def open(self, page, width=1200, height=900, *, touch=False, scripts=True):
        """Show a copy of the page, far from any other file. With `touch`, it is on a phone."""
        copy = self._folder / f"page-{self._calls}.html"
        shutil.copy(page, copy)
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": touch}
        self.call("Emulation.setDeviceMetricsOverride", **screen)
        self.call("Emulation.setTouchEmulationEnabled", enabled=touch)
        self.call("Emulation.setScriptExecutionDisabled", value=not scripts)
        self._events.clear()
        self.call("Page.navigate", url=copy.as_uri())
        while "Page.loadEventFired" not in self._events:
            self._receive()
        if scripts:  # styles that depend on scrolling apply only in the frame after the first
            self._next_frame()
            self._next_frame()

    def evaluate(self, expression):
        """Return the value of JavaScript, in which `all(selector)` lists elements."""
        code = f"((all) => ({expression}))((css) => [...document.querySelectorAll(css)])"
        reply = self.call(
            "Runtime.evaluate", expression=code, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def summary(self):
        """Return the page's text, and the counts of what could be wrong with it."""
        return self.evaluate(_SUMMARY)

    def texts(self, selector):
        """Return the words of each visible element that matches."""
        visible = f"all({json.dumps(selector)}).filter((e) => e.checkVisibility())"
        found = self.evaluate(f"{visible}.map((e) => e.innerText)")
        return [" ".join(text.split()) for text in found]

    def point(self, selector, across=0.5):
        """Scroll an element into view, and return a point at that share of its width."""
        element = f"all({json.dumps(selector)})[0]"
        self.evaluate(f"{element}.scrollIntoView({{block: 'center', behavior: 'instant'}})")
        box = self.evaluate(f"{element}.getBoundingClientRect().toJSON()")
        return box["x"] + across * box["width"], box["y"] + box["height"] / 2

    def _next_frame(self):
        self.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

    def press(self, key, shift=False):
        event = {"key": key, "windowsVirtualKeyCode": _KEY_CODES[key], "modifiers": _SHIFT * shift}
        text = "\r" if key == "Enter" else ""
        self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
        self.call("Input.dispatchKeyEvent", type="keyUp", **event)

    def click(self, selector, across=0.5):
        x, y = self.point(selector, across)
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def swipe(self, start, right=0, down=0):
        """Put a finger on the point `start`, move it by so many pixels, and lift it."""
        for step in range(_STEPS_OF_A_DRAG + 1):
            share = step / _STEPS_OF_A_DRAG
            finger = {"x": start[0] + share * right, "y": start[1] + share * down}
            kind = "touchMove" if step else "touchStart"
            self.call("Input.dispatchTouchEvent", type=kind, touchPoints=[finger])
            self._next_frame()
        if right or down:
            time.sleep(0.2)  # a finger that rests before it lifts does not fling the page
        self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
        self._next_frame()

    def screenshot(self, path):
        """Save what is on the screen as a PNG file."""
        Path(path).write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    def printed(self, path, inches=(8.27, 11.69)):
        """Print the page as it now stands to a PDF file, and return the words on each sheet."""
        pdf = self.call("Page.printToPDF", paperWidth=inches[0], paperHeight=inches[1])
        Path(path).write_bytes(base64.b64decode(pdf["data"]))
        text = subprocess.check_output([_program("pdftotext"), "-raw", path, "-"], text=True)
        return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]


@contextmanager
def chromium():
    """Yield a `Browser`. Starting one takes seconds, so let a module's tests share it."""
    program = _program("chromium", "chromium-browser")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        flags = ["--headless", "--no-sandbox", "--disable-background-networking"]
        flags += ["--remote-debugging-pipe", f"--user-data-dir={folder}"]
        # Chromium reads commands from descriptor 3, and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([*command, *flags], **pipes) as process:
            try:
                yield Browser(process, Path(folder))
            finally:
                process.terminate()
