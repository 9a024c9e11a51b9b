"""unittest, and the runners that are built on its TextTestRunner."""

import os
import sys

from issuedock_records import Record, hide_hooks, safely


def attach(module):
    # A program that only starts the tests may import unittest too, for its mocks.
    if "test" in os.path.basename(sys.argv[0]) or "unittest" in getattr(sys, "orig_argv", ()):
        hide_hooks()
    run = module.TextTestRunner.run

    def run_and_record(runner, test):
        record = None if Record.current else safely(Record)("unittest")
        if not record:
            return run(runner, test)

        make_result = runner._makeResult
        runner._makeResult = lambda: listen(make_result(), record)
        runner.failfast = False
        result = None
        try:
            result = run(runner, test)
            return result
        finally:
            del runner._makeResult
            safely(record.end)(result is not None and not result.shouldStop)

    module.TextTestRunner.run = run_and_record


def listen(result, record):
    # One method can be in a suite several times, with other parameters.
    started = []

    def add(test, status, error=None):
        test = getattr(test, "test_case", test)
        file, names, is_load = locate(test)
        kind, message = None, ""
        if error:
            is_assertion = issubclass(error[0], test.failureException or ())
            kind = "load" if is_load else "assertion" if is_assertion else "error"
            message = result._exc_info_to_string(error, test)
        # When the set-up of a class or module fails, its tests are not even counted.
        if error and type(test).__name__ == "_ErrorHolder":
            record.has_lost_tests = True
        record.add((len(started), test.id()), file, names, status, kind, message)

    listeners = {
        "startTest": lambda test: started.append(None),
        "addSuccess": lambda test: add(test, "passed"),
        "addSkip": lambda test, reason: add(test, "skipped"),
        "addExpectedFailure": lambda test, error: add(test, "skipped"),
        "addUnexpectedSuccess": lambda test: add(test, "failed"),
        "addFailure": lambda test, error: add(test, "failed", error),
        "addError": lambda test, error: add(test, "failed", error),
        "addSubTest": lambda test, subtest, error: error and add(test, "failed", error),
    }
    for name, listener in listeners.items():
        if hasattr(result, name):
            setattr(result, name, both(safely(listener), getattr(result, name)))
    return result


def both(listener, method):
    def call(*args, **options):
        listener(*args)
        return method(*args, **options)

    return call


def locate(test):
    """Gives a test's file, its names, and whether it stands for a module that was not imported."""
    case = type(test)
    if case.__module__ == "unittest.loader":
        module = test._testMethodName
        paths = [os.path.join(folder, *module.split(".")) + ".py" for folder in sys.path]
        file = next((os.path.abspath(path) for path in paths if os.path.isfile(path)), None)
        return file, [] if file else [module], True
    if case.__module__.split(".")[0] in ("unittest", "doctest"):
        return None, [test.id()], False

    file = getattr(sys.modules.get(case.__module__), "__file__", None)
    name = test.id().replace(case.__module__ + "." + case.__qualname__ + ".", "", 1)
    return file and os.path.abspath(file), [case.__qualname__, name], False
