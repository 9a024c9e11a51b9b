"""pytest. A plugin named in PYTEST_ADDOPTS would fail wherever PYTHONPATH is set anew."""

import os

from issuedock_records import Record, hide_hooks, safely

OK, TESTS_FAILED, INTERRUPTED, NO_TESTS = 0, 1, 2, 5


def attach(module):
    hide_hooks()
    get_config = module.get_config

    def get_config_with_plugin(*args, **options):
        config = get_config(*args, **options)
        if not Record.current:
            safely(register)(config)
        return config

    module.get_config = get_config_with_plugin


def register(config):
    import pytest

    results = Results()

    class Plugin:
        @pytest.hookimpl(hookwrapper=True)
        def pytest_load_initial_conftests(self):
            outcome = yield
            if outcome.excinfo:
                safely(results.fail_to_start)(outcome.excinfo[1])

        @pytest.hookimpl(tryfirst=True)
        def pytest_configure(self, config):
            safely(results.start)(config)

        def pytest_collectreport(self, report):
            safely(results.read_collection)(report)

        def pytest_runtest_logreport(self, report):
            safely(results.read_test)(report)

        @pytest.hookimpl(tryfirst=True)
        def pytest_sessionfinish(self, session, exitstatus):
            safely(results.finish)(session, exitstatus)

        def pytest_unconfigure(self):
            safely(results.record.end)(results.is_complete)

    config.pluginmanager.register(Plugin())


class Results:
    def __init__(self):
        self.record = Record("pytest")
        self.ran = set()
        self.has_load_failure = False
        self.is_complete = True

    def fail_to_start(self, error):
        if hasattr(error, "path"):
            self.record.add("", str(error.path), [], "failed", "load", str(error))
        self.record.end(False)

    def start(self, config):
        option = config.option
        self.root = str(getattr(config, "rootpath", None) or config.rootdir)
        self.would_interrupt = not option.continue_on_collection_errors and not option.maxfail
        option.continue_on_collection_errors = True
        option.maxfail = 0

    def read_collection(self, report):
        if report.failed:
            self.has_load_failure = True
            self.add(report, "failed", "load")
        elif report.skipped:
            self.add(report, "skipped")

    def read_test(self, report):
        self.ran.add(report.nodeid)
        if report.failed:
            self.add(report, "failed", kind_of(report))
        elif report.skipped:
            self.add(report, "skipped")
        elif report.passed and report.when == "call":
            self.add(report, "passed")

    def add(self, report, status, kind=None):
        path, _, rest = report.nodeid.partition("::")
        name, bracket, parameters = rest.partition("[")
        names = name.split("::")
        names[-1] += bracket + parameters
        file = os.path.normpath(os.path.join(self.root, path))
        self.record.add(report.nodeid, file, names, status, kind, report.longreprtext)

    def finish(self, session, status):
        ran_all = len(self.ran) >= session.testscollected or session.config.option.collectonly
        self.is_complete = bool(ran_all) and status in (OK, TESTS_FAILED, NO_TESTS)

        # The exit code stays what it would have been, had pytest not gone on.
        is_distributed = session.config.pluginmanager.hasplugin("dsession")
        if self.has_load_failure and self.would_interrupt and not is_distributed:
            session.exitstatus = INTERRUPTED


def kind_of(report):
    """xdist sends the controller no exception, but only its text."""
    crash = getattr(report.longrepr, "reprcrash", None)
    message = crash.message if crash else report.longreprtext
    if message.startswith("Failed: Timeout"):
        return "timeout"
    is_assertion = message.startswith(("assert ", "AssertionError", "Failed: ", "[XPASS"))
    return "assertion" if is_assertion and report.when == "call" else "error"
