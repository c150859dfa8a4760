"""Drives headless Chromium over its DevTools pipe, with real key and mouse events."""

import json
import os
import select
import signal
import subprocess
from pathlib import Path

from aster_cli import process

TIME_LIMIT = 300
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe",
         "--allow-pre-commit-input"]  # or keys that come before a page's first frame are dropped
SHIFT = 8


class Browser:
    """One tab. `events` gathers its requests, its exceptions and its policy's complaints."""

    def __init__(self, profile: Path, width: int = 1280, height: int = 860):
        command = [process.program(os.environ.get("ASTER_CHROMIUM") or "chromium"), *FLAGS,
                   f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        # Chromium reads commands from descriptor 3 and answers on 4.
        self.child = subprocess.Popen(
            process.tied(["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh",
                          *command]),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True)
        self.events, self.unread, self.count, self.session = [], b"", 0, {}
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.send(f"{domain}.enable")
        self.send("Page.setLifecycleEventsEnabled", enabled=True)
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=False)

    def close(self):
        os.killpg(self.child.pid, signal.SIGKILL)
        self.child.communicate()

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.child.stdout], [], [], TIME_LIMIT)[0], "Chromium is silent"
            chunk = self.child.stdout.read(1 << 20)
            assert chunk, "Chromium has stopped"
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def send(self, method, **params):
        self.count += 1
        request = {"id": self.count, "method": method, "params": params, **self.session}
        self.child.stdin.write(json.dumps(request).encode() + b"\0")
        while self.receive().get("id") != self.count:
            pass
        answer = self.events.pop()
        assert "result" in answer, answer
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, file: Path):
        """Waits for this page's own load event, as the blank page's may come late."""
        self.events.clear()
        loader = self.send("Page.navigate", url=file.as_uri())["loaderId"]
        while not any((event["name"], event["loaderId"]) == ("load", loader)
                      for event in self.seen("Page.lifecycleEvent")):
            self.receive()

    def evaluate(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})]"
                             ".map(each => each.textContent)")

    def press(self, key, modifiers=0):
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key, modifiers=modifiers)

    def click(self, selector, text=""):
        """Clicks the middle of the first match that contains the text."""
        box = self.evaluate(f"""{{
            const found = [...document.querySelectorAll({json.dumps(selector)})]
                .find(each => each.textContent.includes({json.dumps(text)}));
            found.scrollIntoView({{block: "nearest"}});
            found.getBoundingClientRect().toJSON() }}""")
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1,
                      x=box["x"] + box["width"] / 2, y=box["y"] + box["height"] / 2)
