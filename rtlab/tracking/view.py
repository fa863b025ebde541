"""How MLflow's UI first shows an experiment: its runs best first, with their scores and charts.

The UI keeps a saved view as JSON in a tag of the experiment, and leaves out a column that no run
has. It shows a saved view only until the user leaves the page. What lasts is the state in the
browser's local storage, which only a page from the same server can set: see `start_script`.
"""

import json
from collections.abc import Sequence
from typing import Any

from rtlab.config.metric_names import is_lower_better
from rtlab.config.schema import Settings

_VIEW_ID = "rtlab"
VIEW_TAG = f"mlflow.sharedViewState.{_VIEW_ID}"
CONFUSION_IMAGE = "confusion_matrix"

_METRIC_TAG = "rtlab.metric"
_ASCENDING_TAG = "rtlab.lower_is_better"
_MOST_PINNED_SWEEPS = 3
_SCORE_WIDTH_PX = 112
# With their widths in pixels. They follow the run's name and the metric that ranks, and those up
# to the verdict fit a window of 1280 pixels.
_COLUMNS = {
    "metrics.`test/r_partial`": _SCORE_WIDTH_PX,
    "metrics.`test/p_value`": _SCORE_WIDTH_PX,
    "tags.`verdict`": 330,
    "metrics.`test/rmse_ms`": 125,
    "metrics.`test/roc_auc`": 120,
    "metrics.`test/balanced_accuracy`": 185,
    "params.`model`": 120,
    "params.`task`": 100,
    "params.`split`": 110,
    "attributes.`Dataset`": 220,
    "attributes.`Models`": 200,
}
_NAME_COLUMN = {"attributes.`Run Name`": 280}
_CURVE_METRICS = ("train/loss", "val/loss")
_MOST_CHARTED_RUNS = 20
_IMAGES_HEIGHT_PX = 420  # the default cuts off the lower axis

_START_SCRIPT = """
const view = %s;
if (location.hash.length < 3 || location.hash.endsWith(view.link)) {
  const key = `MLflowLocalStorage-1.1-ExperimentPage-["${view.id}"]-ReactComponentState`;
  localStorage.setItem(key, JSON.stringify(view.state));
  localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
  localStorage.setItem("mlflow.workflowType_v1", JSON.stringify("machine_learning"));
  history.replaceState(null, "", view.page);
}
"""


def order_tags(settings: Settings) -> dict[str, str]:
    """The tags by which a sweep's run says how its jobs are ranked."""
    is_ascending = is_lower_better(settings.metric, settings.metrics)
    return {_METRIC_TAG: settings.metric, _ASCENDING_TAG: str(is_ascending).lower()}


def view_state(sweeps: Sequence[Any] = ()) -> dict[str, Any]:
    """The newest of the MLflow runs `sweeps`, and below them all runs, ranked as in the first.

    Sorting also unfolds the jobs of sweeps, and the filter leaves out the folds.
    """
    tags = order_tags(Settings()) | (sweeps[0].data.tags if sweeps else {})
    metric = tags[_METRIC_TAG]
    ranking_column = f"metrics.`{metric}`"
    columns = _NAME_COLUMN | {ranking_column: _SCORE_WIDTH_PX + 20} | _COLUMNS
    scores = [metric, metric.replace("val/", "test/", 1)]
    return {
        "orderByKey": ranking_column,
        "orderByAsc": tags[_ASCENDING_TAG] == "true",
        "searchFilter": "tags.rtlab.kind != 'fold'",
        "runsPinned": [sweep.info.run_id for sweep in sweeps[:_MOST_PINNED_SWEEPS]],
        "selectedColumns": list(columns),
        "columnOrder": list(columns),
        "columnWidths": columns,
        "compareRunSections": [
            _section("Learning curves", columns=len(_CURVE_METRICS)),
            _section("Confusion matrices", columns=1) | {"cardHeight": _IMAGES_HEIGHT_PX},
            _section("Main scores", columns=len(scores)),
        ],
        "compareRunCharts": _charts(scores),
        "isAccordionReordered": True,  # or the UI's own sections are sorted in before these
        "runsHiddenMode": "FIRST_20_RUNS",
    }


def saved_view(sweeps: Sequence[Any] = ()) -> str:
    """The value of VIEW_TAG."""
    state = json.dumps(view_state(sweeps))
    return json.dumps({"name": "rtlab: scores", "createdAt": 0, "state": state})


def is_unchanged(saved: str) -> bool:
    """Whether a value of VIEW_TAG is as some version of rtlab wrote it, and not the user's."""
    try:
        view = json.loads(saved)
        return view.keys() == {"name", "createdAt", "state"} and view["state"].startswith("{")
    except (ValueError, AttributeError):
        return False


def runs_page(experiment_id: str, with_view: bool) -> str:
    """The end of the address of an experiment's table of runs."""
    page = f"#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    if with_view:
        return f"{page}&viewStateShareKey={_VIEW_ID}"
    return page


def start_script(experiment_id: str, state: dict[str, Any]) -> str:
    """HTML for the UI's first page, which makes `state` the browser's own state of the table.

    It acts on the server's bare address and on the link to the saved view, and on no other.
    """
    view = {
        "id": experiment_id,
        "state": state,
        "link": runs_page(experiment_id, with_view=True),
        "page": runs_page(experiment_id, with_view=False),
    }
    as_text = json.dumps(view).replace("<", r"\u003c")  # no name may end the script
    return f"<script>{{{_START_SCRIPT % as_text}}}</script>"


def _section(name: str, columns: int) -> dict[str, object]:
    return {"uuid": name, "name": name, "columns": columns, "display": True, "isReordered": True}


def _charts(scores: Sequence[str]) -> list[dict[str, object]]:
    images = {"imageKeys": [CONFUSION_IMAGE], "step": 0, "showRunParams": False}
    charts = [_chart(CONFUSION_IMAGE, "IMAGE", "Confusion matrices") | images]
    for metric in _CURVE_METRICS:
        line = {"metricKey": metric, "xAxisKey": "step", "scaleType": "linear", "lineSmoothness": 0}
        charts.append(_chart(metric, "LINE", "Learning curves") | line)
    for metric in scores:
        charts.append(_chart(metric, "BAR", "Main scores") | {"metricKey": metric})
    return charts


def _chart(name: str, kind: str, section: str) -> dict[str, object]:
    return {
        "uuid": name,
        "type": kind,
        "metricSectionId": section,
        "runsCountToCompare": _MOST_CHARTED_RUNS,
    }
