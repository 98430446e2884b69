"""The ``encctrl`` command, which is also ``python -m encctrl``."""

import signal
import sys

from . import _native


def main() -> None:
    """Run the command line, and exit with its status."""
    # Python's handler only sets a flag, which nothing reads while the command runs.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # `demo` starts its roles this way. -P keeps the working folder off their module path.
    program = [sys.executable, "-P", "-m", "encctrl"]
    sys.exit(_native.run_command(program, ["encctrl", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
