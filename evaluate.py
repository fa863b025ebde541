"""The same as `rtlab evaluate`, with the flags of any `@hydra.main` script."""
# The completion for fish looks for that name in this file.

import sys

from rtlab.cli.arguments import Call
from rtlab.cli.main import hydra_main
from rtlab.config.schema import Settings


@hydra_main("evaluate")
def main(settings: Settings, call: Call) -> None:
    """Score one model, with the settings composed from conf/ and the command line."""
    from rtlab.cli.commands.evaluate import evaluate  # only now, so that --help is quick

    evaluate(settings, call)


if __name__ == "__main__":
    sys.exit(main())
