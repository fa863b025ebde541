"""The same as `rtlab train`."""

import sys

from rtlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
