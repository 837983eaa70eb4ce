"""The `robos-lab` command."""

import os
import signal
import sys

from . import _engine


def main() -> int:
    """Hand the process over to the engine's command line."""
    # The engine watches for Ctrl-C itself, and Python's handler would only run once it had returned.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A batch job must start this again, and under `python -m` no command was named.
    is_module = os.path.basename(sys.argv[0]) == "__main__.py"
    program = [sys.executable, "-m", "robos_lab"] if is_module else [os.path.abspath(sys.argv[0])]
    return _engine.main(["robos-lab", *sys.argv[1:]], program)
