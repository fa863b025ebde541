"""What a page calls each metric and column. Files, MLflow and the terminal keep the keys."""

_LABELS = {
    "r": "correlation",
    "rmse_ms": "root mean square error (ms)",
    "mae_ms": "mean absolute error (ms)",
    "nrmse": "error as a share of the RTs' SD",
    "f1": "F1 score",
    "roc_auc": "area under the ROC curve",
    "brier": "Brier score",
    "coverage": "share inside the 90% interval",
    "false_alarms_per_hour": "false alarms an hour",
    "r_within": "correlation within recordings",
    "r_partial": "partial correlation",
    "r_clean": "partial correlation without eyes and muscles",
    "p_value": "p of the partial correlation",
    "p_clean": "p without eyes and muscles",
    "r_state": "correlation with slow changes left in",
    "p_state": "p with slow changes left in",
    "p_people": "p across people",
    "p_corrected": "corrected p",
    "p_vs_first": "p against the first",
    "p_combined": "p over the datasets",
    "model/parameters": "parameters",
    "fit/seconds": "time to fit (s)",
    "p_lapse": "probability of a lapse",
    "p_slow": "probability of a slow response",
    "gain_ms": "gain over the best baseline (ms)",
    "gain_auc": "gain over the best baseline (area)",
    "eeg_predicts": "share that say yes",
    "verdict_corrected": "corrected verdict",
    "lr": "learning rate",
}
# What a key may start with, and the words for that around the rest.
_PREFIXES = {
    "train/": "training {}",
    "val/": "validation {}",
    "val_": "validation {}",
    "test/": "test {}",
    "test_": "test {}",
    "verdict/": "{}",
    "history_": "{}, from earlier trials",
    "baseline/history/": "{}, from earlier trials",
    "baseline/mean/": "{}, from the training mean",
    "baseline/subject_mean/": "{}, from the person's mean",
}
_SUFFIXES = {
    "_low": "{}, low end",
    "_high": "{}, high end",
    "_sd": "SD of {}",
    "_ms": "{} (ms)",
    "_s": "{} (s)",
    "_bits": "{} (bits)",
}


def label(key: str) -> str:
    """Such as "Validation partial correlation" for `val/r_partial`. Plain words are kept."""
    if " " in key or key == "p":
        return key
    words = _words(key)
    return words if words.startswith("p ") else capitalised(words)


def capitalised(words: str) -> str:
    """With a capital first letter, and all others as they are."""
    return words[:1].upper() + words[1:]


def _words(key: str) -> str:
    if key in _LABELS:
        return _LABELS[key]
    for prefix, words in _PREFIXES.items():
        if key.startswith(prefix):
            return words.format(_words(key.removeprefix(prefix)))
    for suffix, words in _SUFFIXES.items():
        if key.endswith(suffix):
            return words.format(_words(key.removesuffix(suffix)))
    return " ".join("RT" if word == "rt" else word for word in key.split("_"))
