"""What the user typed, and the shell command that repeats it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rtlab.cli.config_files import ConfigFiles
from rtlab.runtime import shell


@dataclass(frozen=True)
class Call:
    """One use of a command."""

    command: str
    words: list[str]  # the settings, each as NAME=VALUE
    names: list[str]  # the words without an equals sign, where the command takes any
    multirun: bool = False
    files: ConfigFiles = field(default_factory=ConfigFiles)

    def line(self, job_words: Sequence[str] | None = None) -> str:
        """The shell command that repeats this call, or the one job of it that has `job_words`.

        It leaves out `output_dir` and any password.
        """
        from rtlab.tracking.address import without_password

        flags = []
        if self.multirun and job_words is None:
            flags.append("-m")
        flags += self.files.flags()

        words = self.words if job_words is None else job_words
        kept_words = [word for word in words if not word.startswith("output_dir=")]
        line = shell.join(["rtlab", self.command, *flags, *self.names, *kept_words])
        return without_password(line)
