"""How many trials a run has, and of what kind."""

from rtlab.trials.dropping import count_reasons
from rtlab.trials.trials import Trials


def data_metrics(trials: Trials) -> dict[str, float]:
    """The `data/` and `dropped/` entries of metrics.json."""
    kept = trials.kept
    metrics = {
        "data/simulated": int(trials.simulated),
        "data/trials": len(kept),
        "data/subjects": int(kept["subject"].nunique()),
        "data/recordings": int(kept["recording"].nunique()),
        "data/skipped_files": len(trials.survey.skipped),
        "data/median_rt_ms": float(kept["rt_ms"].median()),
        "data/previous_press_share": float(trials.holds_press(kept).mean()),
    }
    metrics |= trials.outcome_rule.outcome_metrics(kept)
    for reason, count in count_reasons(trials.table["dropped"]).items():
        metrics[f"dropped/{reason.replace(' ', '_')}"] = count
    return metrics
