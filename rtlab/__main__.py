"""`python -m rtlab`, the same as the `rtlab` command."""

import sys

from rtlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
