"""The same as `rtlab evaluate`, with the flags of any `@hydra.main` script."""
# The completion for fish looks for that name in this file.

import sys

from rtlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
