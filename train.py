"""The same as `rtlab train`, with the flags of any `@hydra.main` script."""
# The completion for fish looks for that name in this file.

import sys
from typing import Any

from rtlab.cli.arguments import Call
from rtlab.cli.main import hydra_main
from rtlab.config.schema import Settings


@hydra_main("train")
def main(settings: Settings, call: Call, **job: Any) -> None:
    """Make one training run, with the settings composed from conf/ and the command line.

    With `-m` this is called once a job, and `job` says which sweep the run belongs to.
    """
    from rtlab.cli.commands.train import train  # only now, so that --help and mistakes are quick

    train(settings, call, **job)


if __name__ == "__main__":
    sys.exit(main())
