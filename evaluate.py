"""The same as `rtlab evaluate`."""

import sys

from rtlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
