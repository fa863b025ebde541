"""The methods of a run in prose, from its own settings and counts, for a paper to start from."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

import rtlab
from rtlab.analysis.description import RAMP, Description
from rtlab.errors import counted, listing
from rtlab.evaluation.adjustment import MIN_RECORDING_TRIALS
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.bootstrap import BOOTSTRAP_DRAWS, MIN_SUBJECTS_TO_DRAW
from rtlab.evaluation.confounds import TIME_DEGREE
from rtlab.evaluation.effect import NULL_DRAWS
from rtlab.evaluation.relation import MAP_DRAWS
from rtlab.evaluation.scorer import Scorer
from rtlab.evaluation.wording import in_a_row
from rtlab.preprocessing.cleaner import methods_sentences
from rtlab.preprocessing.contract import CleaningLog
from rtlab.preprocessing.ica import NO_MASTOIDS_NOTE
from rtlab.reporting.band_maps import band_in_words
from rtlab.reporting.contrast_section import contrast_methods
from rtlab.reporting.methods_model import model_sentences
from rtlab.reporting.references import references_of
from rtlab.representations.contract import SPECTRAL_BANDS
from rtlab.representations.dataset import Dataset
from rtlab.tasks import Task
from rtlab.trials.columns import DESIGN_PREFIX, design_columns
from rtlab.trials.dropping import count_reasons
from rtlab.trials.trials import Trials

_HELD_OUT = {
    "subject": "none of whom had trained the model that tested them",
    "chronological": "each later than that participant's training trials",
    "within_subject": "of people whose other trials had trained the model",
    "pooled": "drawn at random from everyone's trials",
}


@dataclass(frozen=True)
class Methods:
    """Paragraphs, and the works that they cite."""

    paragraphs: list[str]
    references: list[str]

    def __str__(self) -> str:
        return "\n\n".join(["Methods", *self.paragraphs, "References", *self.references]) + "\n"


def write_up(assessment: Assessment, description: Description | None, scorer: Scorer) -> Methods:
    """The data, the model, the test and the maps."""
    dataset = scorer.dataset
    model = [
        "The predictions were made outside rtlab. [Say how, and how they were cross-validated.]"
    ]
    if scorer.is_nested:
        model = [
            f"In each fold of a cross-validation (split={scorer.split}), we chose the model that "
            "scored best on that fold's validation trials, and took its predictions for the "
            "fold's test trials. [Name the candidates, from nested.csv and jobs.csv.]"
        ]
    elif not scorer.is_external:
        model = model_sentences(scorer.settings, dataset.recipe, assessment.task)
    paragraphs = [
        [*_trials(dataset.trials), *_signal(dataset)],
        [*model, *_test_trials(assessment, scorer)],
        [*_statistics(assessment), *contrast_methods(assessment.contrast)],
    ]
    if description is not None:
        paragraphs.append(_description(description, assessment.task))
    texts = [" ".join(sentences) for sentences in paragraphs]
    return Methods(texts, references_of(" ".join(texts)))


def _trials(trials: Trials) -> list[str]:
    kept = trials.kept
    data = trials.data
    people = "simulated participant" if trials.simulated else "participant"
    sentences = [
        f"We analysed {counted(len(kept), 'trial')} from "
        f"{counted(kept['subject'].nunique(), people)} "
        f"({counted(kept['recording'].nunique(), 'recording')}) with rtlab {rtlab.__version__}."
    ]
    sentences.append(trials.outcome_rule.outcome_sentence(kept, data.rt_limits_ms))
    if data.filter:
        sentences.append(f"Only trials with {in_a_row(data.filter)} were used.")
    if data.reject_uv:
        sentences.append(f"Windows over {data.reject_uv:g} µV peak to peak were rejected.")
    if data.stimulus_delay_ms:
        sentences.append(f"The stimulus followed its marker by {data.stimulus_delay_ms:g} ms.")
    reasons = count_reasons(trials.table["dropped"])
    if reasons:
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.items())
        sentences.append(
            f"Of {len(trials.table):,} trials, we left out {sum(reasons.values()):,} ({counts})."
        )
    return sentences + _lost_people(trials)


def _lost_people(trials: Trials) -> list[str]:
    sentences = []
    everyone = dict.fromkeys(scan.source.subject for scan in trials.scans)
    analysed = set(trials.kept["subject"])
    lost = [subject for subject in everyone if subject not in analysed]
    if lost:
        sentences.append(
            f"Of {counted(len(everyone), 'participant')} who were recorded, {len(lost)} had no "
            f"usable trial ({listing(lost)})."
        )
    if trials.data.exclude:
        sentences.append(f"We had excluded {in_a_row(trials.data.exclude)} beforehand.")
    if trials.survey.skipped:
        sentences.append(f"We skipped {counted(len(trials.survey.skipped), 'unreadable file')}.")
    return sentences


def _signal(dataset: Dataset) -> list[str]:
    recipe = dataset.recipe
    if not dataset.trials.source.has_signal:
        return ["[Say how the features were derived, and that they precede the stimulus.]"]
    trials = dataset.trials
    rates = [f"{rate:g}" for rate in sorted({round(scan.sfreq, 1) for scan in trials.scans})]
    span = "from the start marker" if recipe.window_s == "wait" else f"of {recipe.window_s:g} s"
    end = f"{trials.data.lead_s:g} s before" if trials.data.lead_s else "at"
    signal = "EEG"
    if trials.non_eeg_channels:
        signal = f"recorded signal, which included {in_a_row(trials.non_eeg_channels)}"
    sentences = [
        f"From the {signal} ({counted(len(recipe.channels), 'channel')}, sampled at "
        f"{in_a_row(rates)} Hz) we took a window {span} that ended {end} the stimulus."
    ]
    logs = dataset.cleaning.values()
    sentences += [*methods_sentences(recipe.preprocess), *_ica(logs), *_interpolation(logs)]
    if recipe.regions:
        sentences.append(
            f"Neighbouring channels were averaged into {len(recipe.regions.members)} regions, "
            "which Ward's clustering formed from their positions alone."
        )
    return sentences + _recorded_filters(dataset)


def _ica(logs: Collection[CleaningLog]) -> list[str]:
    """What the papers' preprocessing really did, since it skips what the channels do not allow."""
    found = [log.ocular for log in logs if log.ocular is not None]
    if not found:
        return []
    counts = [len(components["filters"]) for components in found if components["filters"]]
    sentence = "No ocular component was removed by ICA."
    if counts:
        sentence = (
            f"Infomax ICA removed {counted(sum(counts), 'ocular component')} in all, from "
            f"{len(counts)} of {counted(len(found), 'recording')}."
        )
    unreferenced = sum(NO_MASTOIDS_NOTE in components["notes"] for components in found)
    reference = "The signal was re-referenced to the mean of the mastoids"
    if unreferenced == len(found):
        reference = "The recorded reference was kept, for want of two mastoids"
    elif unreferenced:
        reference += f", except in {counted(unreferenced, 'recording')} without them"
    return [sentence, f"{reference}."]


def _interpolation(logs: Collection[CleaningLog]) -> list[str]:
    sentences = []
    throughout = [[*log.missing, *log.marked_bad] for log in logs if log.missing or log.marked_bad]
    if throughout:
        names = sorted({name for names in throughout for name in names})
        sentences.append(
            f"Channels that were missing or marked bad ({listing(names)}) were interpolated in "
            f"{len(throughout)} of {counted(len(logs), 'recording')}, at most "
            f"{max(map(len, throughout))} in one."
        )
    window_count = sum(log.windows for log in logs)
    found_bad = sum(sum(log.interpolated.values()) for log in logs)
    if found_bad:
        sentences.append(
            f"On average {found_bad / window_count:.2g} channels a window were found bad."
        )
    return sentences


def _recorded_filters(dataset: Dataset) -> list[str]:
    """Only where no file shows an offline filter can it be said that no later sample was used."""
    trials = dataset.trials
    sentences = []
    if trials.filters("amplifier"):
        sentences.append(f"The amplifier had applied {in_a_row(trials.filters('amplifier'))}.")
    if trials.filters("offline", "leaking"):
        sentences.append(
            f"The files show {in_a_row(trials.filters('offline', 'leaking'))}. If applied offline, "
            "that let samples after the stimulus shape each window."
        )
    elif dataset.recipe.preprocess.is_causal:
        sentences.append("The files record no offline filter, and no later sample shaped a window.")
    return sentences


def _test_trials(assessment: Assessment, scorer: Scorer) -> list[str]:
    frame = assessment.frame
    tested = f"{counted(len(frame), 'trial')} of {counted(len(assessment.subjects), 'participant')}"
    if scorer.is_external:
        return [f"We scored them on {tested}, and fitted no model again."]
    if not scorer.split:
        sentences = [f"The model had been fitted before, and was applied unchanged to {tested}."]
        trained_on = assessment.metrics.get("test/trained_on")
        if trained_on:
            sentences.append(f"Of these, {trained_on:,.0f} had been used to fit it.")
        return sentences
    settings = scorer.settings
    fold_count = frame["fold"].nunique()
    folds = f" in {fold_count} folds" if fold_count > 1 else ""
    held_out = _HELD_OUT.get(scorer.split, f"chosen by split={scorer.split}")
    return [
        f"It was tested on {tested}{folds}, {held_out} (seed {settings.seed}).",
        f"About {settings.split.val_fraction:.0%} of the other trials were held out for "
        "validation. Scaling, early stopping and calibration, where used, saw only training and "
        "validation trials.",
    ]


def _statistics(assessment: Assessment) -> list[str]:
    return [*_effect(assessment), *_tests(assessment), *_further_effects(assessment)]


def _effect(assessment: Assessment) -> list[str]:
    adjustment = assessment.single_trials.adjustment
    effect = assessment.effect
    frame = assessment.frame
    conditions = [name.removeprefix(DESIGN_PREFIX) for name in design_columns(frame)]
    fold_counts = frame.groupby("recording")["fold"].nunique()
    constant = "a constant for each fold" if fold_counts.max() > 1 else "a constant"
    sentences = [
        f"The prediction and {assessment.task.wording.variable} were ranked within each recording, "
        f"and both were regressed on {in_a_row([constant, *effect.confounds])}.",
        f"Numeric confounds entered as polynomials, of degree up to {TIME_DEGREE} for time on task "
        "and up to 3 for the others; earlier RTs entered as ranks.",
        "The square and the cube of each variable's fitted values were regressed out of it too.",
    ]
    if conditions:
        sentences.append(f"The conditions were given by {in_a_row(conditions)}.")
    if adjustment.recordings:
        own_count = np.median([recording.basis.shape[1] for recording in adjustment.recordings])
        sentences.append(
            f"The median recording had {own_count:g} coefficients of its own, and "
            f"{adjustment.shared.shape[1]} more were shared by all recordings."
        )
    sentences.append(
        "The effect was the correlation of the two residuals within each participant, averaged "
        f"over {counted(len(effect.people), 'participant')} ({effect.trial_count:,} trials)."
    )
    if effect.trial_count < len(frame):
        sentences.append(
            f"The other {len(frame) - effect.trial_count:,} test trials were in recordings with "
            f"fewer than {MIN_RECORDING_TRIALS} of them, or of participants with very few trials "
            "or a constant outcome."
        )
    return sentences


def _tests(assessment: Assessment) -> list[str]:
    test = (
        f"It was tested one-sidedly against {NULL_DRAWS:,} circular shifts of the prediction "
        "within recordings (Phipson and Smyth, 2010)"
    )
    if math.isfinite(assessment.effect.p_people):
        test += ", and across participants by a one-sided t-test, which also gave its 95% interval."
    else:
        test += ", whose SD also gave its 95% interval. Both hold for these participants only."
    overlap = assessment.protocol.overlap
    if not overlap:
        return [test]
    return [
        test,
        "Because the folds of a cross-validation train each other's models, the variance was "
        f"multiplied by {1 + overlap:g} throughout.",
    ]


def _further_effects(assessment: Assessment) -> list[str]:
    sentences = []
    scale = assessment.single_trials
    artefacts = scale.clean.confounds[len(scale.effect.confounds) :]
    if artefacts:
        sentences.append(
            f"We repeated the test with indices of {in_a_row(artefacts)} as further regressors."
        )
    state = in_a_row(["the constant", *assessment.slow_state.effect.confounds])
    sentences.append(f"For slow changes of state, we regressed out only {state}.")
    if assessment.protocol.can_test_slow_state:
        sentences.append("That effect had to pass the same tests.")
    if assessment.protocol.earlier_runs:
        runs = counted(assessment.protocol.earlier_runs, "earlier run")
        sentences.append(f"The p values are not corrected for {runs} on the same data.")
    drawn = "participants"
    if len(assessment.subjects) < MIN_SUBJECTS_TO_DRAW:
        drawn = "blocks of neighbouring trials"
    sentences.append(
        "The model was compared with baselines that use no EEG, on the same trials. The 95% "
        f"intervals of those scores come from {BOOTSTRAP_DRAWS:,} samples of an m-out-of-n "
        f"percentile bootstrap of {drawn} (Efron and Tibshirani, 1993), with m chosen so that the "
        "interval of a mean is as wide as Student's."
    )
    return sentences


def _description(description: Description, task: Task) -> list[str]:
    measure = "each feature"
    if description.spectra is not None:
        bands = "; ".join(band_in_words(band) for band in SPECTRAL_BANDS)
        measure = f"each channel's log power in four bands ({bands})"
        if (description.relation["band"] == RAMP).any():
            measure += " and the linear trend of its voltage"
    sentences = [
        f"To describe the data, we rank-correlated {measure} with {task.wording.outcome} within "
        f"recordings, on {description.trial_count:,} trials and with all of these confounds "
        "regressed out, and averaged the correlations by the recordings' numbers of trials.",
        "The family-wise error rate of these "
        f"{counted(int(description.relation['r'].count()), 'two-sided test')} was set to 5% by "
        f"the maximum statistic (Nichols and Holmes, 2002) of {MAP_DRAWS:,} circular shifts.",
    ]
    if description.spectra is not None:
        kinds = task.wording.compared
        sentences.append(f"Spectra were compared between {kinds}, with the same adjustment.")
    sentences.append(
        "The model's pattern (Haufe et al., 2014) was the correlation of the same measures with "
        "its predictions for the test trials. The intervals of these descriptions are "
        "cluster-robust, and not corrected. None of them informed the model."
    )
    return sentences
