"""The `shapegrad` command."""
import signal
import sys

from . import _native


def main() -> int:
    """Runs the command on this process's arguments, and gives its exit code."""
    # The command has its own ways with Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run(["shapegrad", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
