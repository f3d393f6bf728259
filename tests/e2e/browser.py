"""Drives a headless Chromium through its DevTools pipe: JSON messages on descriptors 3 and 4, each ended by a NUL."""

import base64
import contextlib
import json
import os
import re
import select
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from support import PATIENCE_S

# The part of a common phone's screen that its browser leaves to the page, in CSS pixels.
UPRIGHT, SIDEWAYS = (390, 664), (750, 340)
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --hide-scrollbars
           --disable-component-update --disable-sync --no-proxy-server --remote-debugging-pipe""".split()
# Resolves when the condition holds. It is tried again at each change of the page.
WHEN = """new Promise((resolve) => {
  const check = () => { const value = (%s); if (value) { observer.disconnect(); resolve(value); } };
  const observer = new MutationObserver(check);
  observer.observe(document, {subtree: true, childList: true, attributes: true, characterData: true});
  check();
})"""


class PageGone(Exception):
    """The page was replaced while a script ran in it."""


class Browser:
    def __init__(self) -> None:
        self.profile = tempfile.mkdtemp(prefix="mievlog-browser-")
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", "chromium", *FLAGS, *as_root,
             f"--user-data-dir={self.profile}", "about:blank"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, env=os.environ | {"TZ": "UTC"})
        self.unread = b""
        self.last_id = 0
        self.events: list[Any] = []
        self.session: dict[str, str] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Network"):
            self.call(f"{domain}.enable")
        self.turn(UPRIGHT)

    def close(self) -> None:
        """Chromium ends when its pipe is closed."""
        try:
            self.process.communicate(timeout=PATIENCE_S)
        finally:
            self.process.kill()
            shutil.rmtree(self.profile, ignore_errors=True)

    def receive(self, awaited: object) -> Any:
        assert self.process.stdout
        while b"\0" not in self.unread:
            ready = select.select([self.process.stdout], [], [], PATIENCE_S)[0]
            if not ready or not (chunk := self.process.stdout.read(1 << 20)):
                raise AssertionError(f"Chromium gave no answer to {awaited}")
            self.unread += chunk
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def call(self, method: str, **params: object) -> Any:
        assert self.process.stdin
        self.last_id += 1
        request = {"id": self.last_id, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        deadline = time.monotonic() + PATIENCE_S
        while (message := self.receive(request)).get("id") != self.last_id:
            self.events.append(message)
            assert time.monotonic() < deadline, f"gave up waiting for {request}"
        if "error" in message:
            is_gone = re.search("navigated|context", message["error"]["message"])
            raise (PageGone if is_gone else AssertionError)(message["error"])
        return message["result"]

    def seen(self, event: str) -> list[Any]:
        return [message["params"] for message in self.events if message.get("method") == event]

    def evaluate(self, script: str) -> Any:
        result = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def wait_for(self, condition: str) -> Any:
        """Returns the condition's value. The wait goes on in a page that replaces this one."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with contextlib.suppress(PageGone):
                return self.evaluate(WHEN % condition)
        raise AssertionError(f"gave up waiting for {condition}")

    def open(self, url: str) -> None:
        assert "errorText" not in self.call("Page.navigate", url=url), url
        self.wait_for(f"location.href === {json.dumps(url)} && document.querySelector('body > script')")

    def turn(self, size: tuple[int, int], scheme: str = "light") -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=size[0], height=size[1], deviceScaleFactor=2, mobile=True)
        self.call("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def tap(self, selector: str) -> None:
        """At the element's middle, so that one which is hidden or covered is missed."""
        box = self.evaluate(f"document.querySelector({json.dumps(selector)}).getBoundingClientRect().toJSON()")
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=box["x"] + box["width"] / 2,
                      y=box["y"] + box["height"] / 2, button="left", clickCount=1)

    def photograph(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
