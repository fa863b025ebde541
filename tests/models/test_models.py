import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rtlab import models
from rtlab.cli.composing import Composer
from rtlab.config.checks import check_training
from rtlab.config.schema import Trainer
from rtlab.datamodules.splits import make_plan
from rtlab.errors import ImpossibleError, Killed
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import score
from rtlab.evaluation.partial import holm
from rtlab.models.contract import FitContext, Part
from rtlab.models.networks import fitting
from rtlab.models.networks.losses import hybrid_loss
from rtlab.predictor.fitting import fit_pipeline
from rtlab.predictor.storage import load_pipeline, save_pipeline
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, prepared

CLASSES = ["binary", "three_class", "extremes"]
EVERY_TASK = ["regression", *CLASSES]
CASES = dict.fromkeys(
    "cnn3d fcnn cnn1d eegnet linear ridge svm tree random_forest extra_trees riemann ensemble".split(),  # noqa: SIM905
    EVERY_TASK,
) | {"sgd": CLASSES, "cascade": ["three_class"]}
THRESHOLDS = {
    "regression": "[]",
    "binary": "[400]",
    "three_class": "[350,450]",
    "extremes": "[350,450]",
}


def fit(*words):
    settings, dataset = prepared(*words)
    check_training(settings)
    (fold,) = make_plan(dataset.table, settings).folds
    context = FitContext(len(settings.task.classes), settings.seed, settings.trainer)
    return fit_pipeline(dataset, fold, settings, context), dataset, fold


def parts(shape, classes=0, trials=96):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((2 * trials, *shape)).astype(np.float32)
    y = 400 + 50 * x.reshape(len(x), -1)[:, 0].astype(float) + rng.normal(0, 20, len(x))
    y = np.digitize(y, np.quantile(y, np.arange(1, classes) / classes)) if classes else y
    return [
        Part(x[own], y[own], np.ones(trials), np.zeros(trials, int))
        for own in (slice(trials), slice(trials, None))
    ]


def test_every_model_has_a_case_with_all_of_its_tasks():
    assert set(CASES) == {path.stem for path in (ROOT / "conf/model").glob("*.yaml")}
    for name, tasks in CASES.items():
        for task in set(EVERY_TASK) - set(tasks):
            with pytest.raises(ImpossibleError):
                check_training(Composer().settings([f"model={name}", f"task={task}"]))


@pytest.mark.parametrize(
    ("name", "task", "more"),
    [(name, task, "") for name, tasks in CASES.items() for task in tasks]
    + [
        ("cascade", "three_class", "model.backbone=fcnn balance=train"),
        ("fcnn", "regression", "posthoc=rf"),
    ]
    + [
        ("svm", "regression", f"datamodule={kind}")
        for kind in ("periodogram", "cuboid", "covariance", "waveform")
    ]
    + [
        ("cnn3d", "regression", "personalize=history balance=weights"),
        ("tree", "binary", "datamodule.non_eeg=true"),
    ],
)
def test_the_contract(name, task, more, cache, tmp_path):
    words = [
        f"model={name}",
        f"task={task}",
        f"task.thresholds_ms={THRESHOLDS[task]}",
        *more.split(),
    ]
    words += ["model.n_estimators=20"] * (name in ("random_forest", "extra_trees"))
    pipeline, dataset, fold = fit(
        *SMALL, FEW_CHANNELS, *words, "trainer.max_epochs=1", f"cache_dir={cache}"
    )
    before = pipeline.predict(dataset.windows, dataset.table, fold.test)
    save_pipeline(pipeline, tmp_path / "model")
    loaded = load_pipeline(tmp_path / "model")
    assert loaded.predict(dataset.windows, dataset.table, fold.test).equals(before)
    assert before["eeg_score"].nunique() > 1 and before.notna().all().all()
    alone = loaded.predict(dataset.windows, dataset.table, fold.test[3:4])["eeg_score"]
    np.testing.assert_allclose(alone, before["eeg_score"].iloc[3], rtol=1e-4, atol=1e-5)
    if task == "regression":
        assert before.eval(
            "100 <= lower_ms <= predicted_ms <= upper_ms <= 1000 and 0 <= p_lapse <= 1"
        ).all()
    else:
        np.testing.assert_allclose(before.filter(regex="^p_").sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize("effect", [0, 2])
def test_every_model_finds_a_planted_effect_and_none_invents_one(effect, cache):
    cohort = [
        "data.simulate.subjects=8",
        "data.simulate.trials=100",
        "data.simulate.sfreq_hz=100",
        "data.window_s=1.5",
    ]
    cohort += [
        f"data.simulate.effect={effect}",
        "data.channels=[CP3,P3]",
        "split.test_fraction=0.35",
    ]
    found = {}
    for name, tasks in CASES.items():
        words = [f"model={name}", f"task={tasks[0]}", f"task.thresholds_ms={THRESHOLDS[tasks[0]]}"]
        pipeline, dataset, fold = fit(*cohort, *words, "trainer.max_epochs=8", f"cache_dir={cache}")
        frame = scored_frame(
            dataset.table,
            pipeline.predict(dataset.windows, dataset.table, fold.test),
            pipeline.settings.task,
            pipeline.settings.data.rt_limits_ms,
        )
        found[name] = score(frame, pipeline.settings.task.classes)
    p = holm(np.array([own["p_value"] for own in found.values()]))
    if effect:
        assert min(own["r_partial"] for own in found.values()) > 0.2 and p.max() < 0.05, found
    else:
        assert p.min() > 0.05, found


@pytest.mark.parametrize(
    ("name", "shape", "outputs", "count"),
    [
        ("FCNN", (30, 72), 2, 1_130_802),
        ("CNN1D", (30, 72), 2, 5_328_557),
        ("CNN3D", (72, 7, 5), 1, 1_129_001),
    ],
)
def test_the_papers_parameter_counts(name, shape, outputs, count):
    assert (
        sum(
            parameter.numel()
            for parameter in getattr(models, name)().build(shape, outputs).parameters()
        )
        == count
    )


@pytest.mark.parametrize(
    ("name", "shape"), [("CNN3D", (72, 7, 5)), ("CNN3D", (9, 2)), ("CNN1D", (3, 71))]
)
def test_the_convolutions_of_training_give_torchs_outputs_and_gradients(name, shape):
    torch.manual_seed(0)
    net, x, found = (
        getattr(models, name)(dropout=0).build(shape, 2).double(),
        torch.randn(5, *shape).double(),
        [],
    )
    for training in (True, False):
        out = net.train(training)(x)
        found.append([out, *torch.autograd.grad(out.square().sum(), list(net.parameters()))])
    torch.testing.assert_close(*found)


def test_the_3d_cnn_has_the_papers_shapes():
    x, shapes = torch.zeros(2, 72, 7, 5), []
    for layer in models.CNN3D().build((72, 7, 5), 1):
        x = layer(x)
        shapes += [tuple(x.shape[1:])] * any(True for _ in layer.parameters())
    assert shapes == [(20, 16, 5, 3), (20, 13, 3, 2), (600,), (300,), (1,)]


@pytest.mark.parametrize(
    ("name", "shape"), [("CNN3D", (7, 7, 5)), ("CNN1D", (1, 7)), ("EEGNet", (1, 20))]
)
def test_kernels_shrink_to_a_small_input(name, shape):
    assert getattr(models, name)().build(shape, 3)(torch.zeros(2, *shape)).shape == (2, 3)


@given(st.integers(0, 10**6), st.integers(3, 64))
def test_the_hybrid_loss_is_the_formula(seed, size):
    x, y = np.random.default_rng(seed).uniform(100, 1000, (2, size))
    expected = 1 - np.corrcoef(x, y)[0, 1] + ((x - y) ** 2).sum() / (y**2).sum()
    assert hybrid_loss(
        torch.tensor(x), torch.tensor(y), torch.ones(size).double()
    ) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("size", [1, 8])
def test_the_hybrid_loss_is_finite_for_a_constant_prediction(size):
    x = torch.full((size,), 400.0, requires_grad=True)
    loss = hybrid_loss(x, torch.linspace(300, 600, size), torch.ones(size))
    loss.backward()
    assert loss.isfinite() and x.grad.isfinite().all()


@pytest.mark.parametrize("classes", [0, 3])
@pytest.mark.parametrize("name", ["RandomForest", "ExtraTrees", "Tree"])
def test_exported_trees_predict_as_scikit_learn(name, classes):
    (train, val), model = (
        parts((12,), classes),
        getattr(models, name)(n_estimators=7, min_samples_leaf=2),
    )
    model.fit(train, val, FitContext(classes))
    own = model.estimator(classes, 0).fit(train.x, train.y)
    np.testing.assert_allclose(
        model.predict(val.x), (own.predict_proba if classes else own.predict)(val.x), rtol=1e-6
    )


def test_exported_machines_predict_as_scikit_learn():
    from sklearn import linear_model, svm

    def predicted(model, classes=0):
        model.fit(*parts((12,), classes), FitContext(classes))
        return model.predict(val.x)

    (train, val), labels = parts((12,)), parts((12,), 2)[0].y
    mean, sd = train.y.mean(), train.y.std()
    svr = svm.SVR().fit(train.x, (train.y - mean) / sd).predict(val.x) * sd + mean
    np.testing.assert_allclose(predicted(models.SVM()), svr, atol=0.3)
    assert (
        predicted(models.SVM(), 2).argmax(1) == svm.SVC().fit(train.x, labels).predict(val.x)
    ).all()
    for model, peer in (
        (models.Linear(), linear_model.LinearRegression()),
        (models.Ridge(30), linear_model.Ridge(30)),
    ):
        np.testing.assert_allclose(
            predicted(model), peer.fit(train.x, train.y).predict(val.x), atol=0.01
        )


def test_the_cascade_routes_rather_than_takes_the_largest():
    assert models.Cascade().decide(
        np.array([[0.31, 0.29, 0.4], [0.1, 0.3, 0.6], [0.2, 0.5, 0.3]])
    ).tolist() == [
        0,
        2,
        1,
    ]


def test_a_fit_stops_early_and_keeps_its_best_epoch():
    (train, val), model, losses = parts((300,)), models.FCNN(lr=3e-3), []
    trainer = Trainer(max_epochs=60, patience=3, precision="32")
    model.fit(
        train,
        val,
        FitContext(0, 0, trainer, log=lambda values, _: losses.append(values["val/loss"])),
    )
    assert len(losses) == np.argmin(losses) + 4 < 60
    kept = hybrid_loss(
        torch.tensor(model.predict(val.x)), torch.tensor(val.y), torch.ones(96).double()
    )
    assert kept == pytest.approx(min(losses), abs=1e-4)


def test_a_seed_fixes_the_fit_even_when_it_is_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "CHECKPOINT_EVERY_S", 0)

    def curve(seed, folder=None, stop_at=None):
        model, seen = models.CNN3D(dropout=0.2), []

        def log(values, epoch):
            seen.append(values)
            if epoch == stop_at:
                raise Killed(15)

        model.fit(
            *parts((16, 7, 5)),
            FitContext(0, seed, Trainer(max_epochs=5, batch_size=32), folder, log),
        )
        return seen, model.save()

    with pytest.raises(Killed):
        curve(0, tmp_path, stop_at=1)
    steps, original = [], fitting.NetworkModule.training_step
    monkeypatch.setattr(
        fitting.NetworkModule, "training_step", lambda *call: steps.append(1) or original(*call)
    )
    resumed = curve(0, tmp_path)
    assert len(steps) == 3 * 3
    np.testing.assert_equal(resumed, curve(0))
    assert curve(1)[0] != resumed[0]
