"""PYTHONPATH loads this into every Python process of the command, of whatever version."""

import os
import sys


def _start():
    here = os.path.dirname(os.path.abspath(__file__))
    try:
        import issuedock_watch

        issuedock_watch.watch()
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
