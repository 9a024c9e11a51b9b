"""Waits until this process turns out to be a test runner, or a program that starts one."""

import os
import sys

import issuedock_pytest
import issuedock_records
import issuedock_unittest


def pass_hooks_on(_module):
    """tox and its like give their commands only the variables that they know."""
    import subprocess

    original = subprocess.Popen.__init__

    def init(self, *args, **options):
        if options.get("env") and not issuedock_records.Record.current:
            env = options["env"] = dict(options["env"])
            paths = [issuedock_records.HERE, env.get("PYTHONPATH")]
            env["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        original(self, *args, **options)

    subprocess.Popen.__init__ = init


HOOKS = {
    "_pytest.config": issuedock_pytest.attach,
    "unittest.runner": issuedock_unittest.attach,
    "tox.run": pass_hooks_on,
    "nox.command": pass_hooks_on,
}


class ImportWatcher:
    """Calls a module's hook straight after the module has been imported."""

    def find_spec(self, name, path=None, target=None):
        if name not in HOOKS or issuedock_records.Record.current:
            return None
        from importlib.machinery import PathFinder, SourceFileLoader

        spec = PathFinder.find_spec(name, path)
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        load = spec.loader.exec_module

        def exec_module(module):
            del spec.loader.exec_module
            load(module)
            issuedock_records.safely(HOOKS[name])(module)

        spec.loader.exec_module = exec_module
        return spec

    def invalidate_caches(self):
        pass


def watch():
    if sys.version_info >= (3, 6):
        sys.meta_path.insert(0, ImportWatcher())
