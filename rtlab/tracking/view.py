"""The columns and charts with which MLflow's UI shows an experiment, as a saved view.

The UI keeps a view as JSON in a tag of the experiment, and leaves out a column that no run has.
"""

import json

_VIEW_ID = "rtlab"
VIEW_TAG = f"mlflow.sharedViewState.{_VIEW_ID}"
CONFUSION_IMAGE = "confusion_matrix"

# With their widths in pixels.
_COLUMNS = {
    "attributes.`Run Name`": 290,
    "params.`model`": 120,
    "params.`task`": 100,
    "params.`split`": 110,
    "metrics.`test/r_partial`": 120,
    "tags.`verdict`": 310,
    "metrics.`test/p_value`": 115,
    "metrics.`val/r_partial`": 120,
    "metrics.`test/rmse_ms`": 125,
    "metrics.`test/roc_auc`": 120,
    "metrics.`test/balanced_accuracy`": 185,
    "attributes.`Dataset`": 220,
    "attributes.`Models`": 200,
}
_CHARTED_METRICS = ("test/r_partial", "val/r_partial")
_MOST_CHARTED_RUNS = 20
_IMAGES_HEIGHT_PX = 420  # the default cuts off the lower axis


def saved_view() -> str:
    """The value of VIEW_TAG."""
    state = {
        "selectedColumns": list(_COLUMNS),
        "columnOrder": list(_COLUMNS),
        "columnWidths": _COLUMNS,
        "compareRunSections": [
            _section("Confusion matrices", columns=1) | {"cardHeight": _IMAGES_HEIGHT_PX},
            _section("Main scores", columns=len(_CHARTED_METRICS)),
        ],
        "compareRunCharts": _charts(),
        "isAccordionReordered": True,  # or the UI's own sections are sorted in before these
        "runsHiddenMode": "FIRST_20_RUNS",
    }
    return json.dumps({"name": "rtlab: scores", "createdAt": 0, "state": json.dumps(state)})


def runs_page(experiment_id: str, with_view: bool) -> str:
    """The end of the address of an experiment's table of runs."""
    page = f"#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    if with_view:
        return f"{page}&viewStateShareKey={_VIEW_ID}"
    return page


def _section(name: str, columns: int) -> dict[str, object]:
    return {"uuid": name, "name": name, "columns": columns, "display": True, "isReordered": True}


def _charts() -> list[dict[str, object]]:
    images = {"imageKeys": [CONFUSION_IMAGE], "step": 0, "showRunParams": False}
    charts = [_chart(CONFUSION_IMAGE, "IMAGE", "Confusion matrices") | images]
    for metric in _CHARTED_METRICS:
        charts.append(_chart(metric, "BAR", "Main scores") | {"metricKey": metric})
    return charts


def _chart(name: str, kind: str, section: str) -> dict[str, object]:
    return {
        "uuid": name,
        "type": kind,
        "metricSectionId": section,
        "runsCountToCompare": _MOST_CHARTED_RUNS,
    }
