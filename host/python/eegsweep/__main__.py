"""The eegsweep command, which is a program beside this file."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn


def main() -> NoReturn:
    # The program would inherit Python's deafness to a closed pipe.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(Path(__file__).with_name("eegsweep"), ["eegsweep", *sys.argv[1:]])


if __name__ == "__main__":
    main()
