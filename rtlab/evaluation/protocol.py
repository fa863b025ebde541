"""How a run was set up, as far as that bears on what its scores mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtlab.config.schema import Training
from rtlab.tasks import make_task
from rtlab.trials.copies import Copy

# In the place of a split's name, for predictions that were made elsewhere.
UNKNOWN_SPLIT = "unknown"


@dataclass(frozen=True)
class Protocol:
    """What the verdict and its cautions depend on, besides the scores.

    Attributes:
        split: The split that was used, "" where other recordings are scored, or UNKNOWN_SPLIT.
        folds: `split.folds`: a number, or "all".
        test_rules: `split.test`, if it named the test trials.
        overlap: The share of pairs of test trials in which each helped to train the other's
            model. `effect.py` says why the tests need it.
        task_cautions: How the task itself biases the scores.
        balance: The setting of that name.
        personalize: The setting of that name.
        is_causal: Whether a trial's input comes only from samples before its stimulus.
        reads_whole_wait: Whether the window is the whole foreperiod, and so reveals its length.
        reads_non_eeg: Whether the model has inputs besides the EEG.
        reads_table: Whether its inputs are the user's own `data.features`.
        non_eeg_channels: Those of `data.channels` that are no EEG.
        extra_features: The names of `data.extra_features`.
        model_input: What the model read, in words; "" if it is unknown.
        is_split_unknown: Whether the predictions were made elsewhere, so `split` is a guess.
        reads_only_power: Whether that input holds nothing of the phase of a rhythm.
        offline_filter: What was done to the files that carries later samples back into a window.
        earlier_runs: How many finished runs on the same data the experiment holds.
        copies: The recordings that hold the same trials.
        timing_cautions: Why the windows may hold what should come after their stimuli.
        trial_cautions: What else may make a result on these trials mean something else.
    """

    split: str = ""
    folds: int | str = 1
    test_rules: Sequence[str] = ()
    overlap: float = 0.0
    task_cautions: Sequence[str] = ()
    balance: str = "none"
    personalize: str = "none"
    is_causal: bool = True
    reads_whole_wait: bool = False
    reads_non_eeg: bool = False
    reads_table: bool = False
    non_eeg_channels: Sequence[str] = ()
    extra_features: Sequence[str] = ()
    model_input: str = ""
    reads_only_power: bool = False
    is_split_unknown: bool = False
    offline_filter: str = ""
    earlier_runs: int = 0
    copies: Sequence[Copy] = ()
    timing_cautions: Sequence[str] = ()
    trial_cautions: Sequence[str] = ()

    @classmethod
    def of(cls, training: Training, split: str) -> "Protocol":
        """Take from a run's settings what the verdict needs."""
        return cls(
            split=split,
            folds=training.split.folds,
            test_rules=(training.split.test or ()) if split else (),
            task_cautions=make_task(training.task).cautions,
            balance=training.balance,
            personalize=training.personalize,
            is_causal=training.preprocess.is_causal,
            reads_whole_wait=training.data.window_s == "wait",
            reads_non_eeg=training.datamodule.non_eeg,
            reads_table=bool(training.data.features),
            extra_features=training.data.extra_features or (),
        )

    @property
    def can_test_slow_state(self) -> bool:
        """Not after `split=pooled`, where a model can learn any drift from neighbouring trials."""
        return self.split != "pooled"

    @property
    def input_in_words(self) -> str:
        """What the model reads, to follow "the"."""
        if self.reads_table:
            return "feature set"
        return "recorded signal" if self.non_eeg_channels else "EEG"
