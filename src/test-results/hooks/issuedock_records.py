"""Writes a runner's results for the collector, and hides the hooks from the runner's tests."""

import os
import time

# sitecustomize sets HERE to the folder of these files.
FOLDER = os.path.dirname(HERE)  # noqa: F821
SEPARATORS = {"PATH": ":", "PYTHONPATH": ":", "NODE_OPTIONS": " ", "RUBYOPT": " "}
MAX_MESSAGE_LENGTH = 2000


def hide_hooks():
    """Tests then see the command's own variables, and a runner that they start is not recorded."""
    for name, separator in SEPARATORS.items():
        if FOLDER in os.environ.get(name, ""):
            kept = [part for part in os.environ[name].split(separator) if FOLDER not in part]
            if kept:
                os.environ[name] = separator.join(kept)
            else:
                del os.environ[name]


def safely(action):
    """A fault in a hook must never reach the runner. It makes the record incomplete."""

    def call(*args):
        try:
            return action(*args)
        except Exception:
            if Record.current:
                Record.current.has_lost_tests = True

    return call


class Record:
    """Results wait in memory, because a test may have put a fake in place of the file system."""

    current = None

    def __init__(self, runner):
        hide_hooks()
        self.pid = os.getpid()
        name = "%d-%d.jsonl" % (time.monotonic() * 1e9, self.pid)
        self.path = os.path.join(FOLDER, "records", name)
        # The same test under two of tox's environments is two tests.
        self.variant = os.environ.get("TOX_ENV_NAME")
        self.tests = {}
        self.has_lost_tests = False
        self.write([{"runner": runner}])
        Record.current = self

    def add(self, key, file, names, status, kind=None, message=""):
        """A test has several parts, such as its teardown, and the first that fails decides."""
        if self.tests.get(key, {}).get("status") == "failed":
            return
        test = {"names": [self.variant] + names if self.variant else names, "status": status}
        if file:
            test["file"] = file
        if kind:
            test["failure"] = {"kind": kind, "message": message[-MAX_MESSAGE_LENGTH:]}
        self.tests[key] = test

    def end(self, complete):
        Record.current = None
        # A child that a test forked may run on to the end of the session.
        if os.getpid() == self.pid:
            last = {"complete": complete and not self.has_lost_tests}
            self.write(list(self.tests.values()) + [last])

    def write(self, lines):
        import json

        with open(self.path, "a") as file:
            file.writelines(json.dumps(line) + "\n" for line in lines)
