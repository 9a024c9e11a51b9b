"""PYTHONPATH loads this into every Python process of the command, of whatever version."""

import os
import sys


def _load(name, here):
    """coverage.py would count the hooks as the project's code, if they had real file names."""
    module = sys.modules[name] = type(sys)(name)
    module.HERE = here
    with open(os.path.join(here, name + ".py")) as file:
        exec(compile(file.read(), "<%s>" % name, "exec"), module.__dict__)
    return module


def _start():
    here = os.path.dirname(os.path.abspath(__file__))
    try:
        for name in ("records", "pytest", "unittest"):
            _load("issuedock_" + name, here)
        _load("issuedock_watch", here).watch()
    except Exception:
        pass  # A hook that cannot start costs the results, and must not cost the tests.
    sys.path[:] = [entry for entry in sys.path if entry != here]

    # This file hides the one that the system or the project has.
    ours = sys.modules.pop(__name__)
    try:
        import sitecustomize  # noqa: F401
    except ImportError:
        sys.modules["sitecustomize"] = ours


_start()
