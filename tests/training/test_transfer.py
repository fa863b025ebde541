"""`init.run` and `init.freeze`."""

from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import torch
from torch import nn

import rtlab
from rtlab.errors import UserError
from rtlab.models.contract import InitialWeights
from rtlab.models.networks.transfer import carry_over
from tests.helpers import FEW_CHANNELS, QUICK, SMALL

pytestmark = pytest.mark.usefixtures("blank_pictures")
NETWORK = [*SMALL, "model=fcnn", "data.simulate.effect=3", "trainer.max_epochs=4"]
OTHER_CAP = "data.channels=[P3,Pz,Cz,C3]"
NEW_PERSON = ["data.simulate.subjects=1", "data.simulate.trials=150", "data.simulate.seed=5"]


def dense(channels):
    return nn.Sequential(
        nn.Flatten(), nn.Linear(channels * 5, 6), nn.BatchNorm1d(6), nn.Linear(6, 1)
    )


def initial_from(network, **fields):
    return InitialWeights({key: t.numpy() for key, t in network.state_dict().items()}, **fields)


def test_a_mapped_network_computes_what_the_earlier_one_would_on_interpolated_channels():
    earlier, new = dense(3).eval(), dense(2).eval()
    earlier_from_new = np.array([[0, 1], [0.3, 0.7], [1, 0]])
    initial = initial_from(
        earlier, earlier_from_new=earlier_from_new, new_from_earlier=np.eye(2, 3)
    )
    layers = carry_over(new, dense(3), initial)

    x = torch.randn(4, 2, 5)
    torch.testing.assert_close(new(x), earlier(torch.tensor(earlier_from_new).float() @ x))
    assert (layers.mapped, layers.copied, layers.new) == (("1",), ("2", "3"), ())


def test_without_positions_the_layer_that_reads_other_channels_starts_anew():
    assert carry_over(dense(3), dense(4), initial_from(dense(3))).new == ("1",)


def test_a_frozen_layer_keeps_its_weights_and_its_running_statistics():
    network = dense(3)
    carry_over(network, None, initial_from(dense(3), freeze=True))
    learning = [name for name, weight in network.named_parameters() if weight.requires_grad]
    assert learning == ["3.weight", "3.bias"]
    assert not network[2].training


@pytest.mark.parametrize(("freeze", "message"), [("9", "Those are: 1, 2, 3"), ("*", "every layer")])
def test_a_wrong_freeze_is_refused(freeze, message):
    with pytest.raises(UserError, match=message):
        carry_over(dense(3), None, initial_from(dense(3), freeze=(freeze,)))


def weights_of(result):
    return safetensors.numpy.load_file(result.output_dir / "model/weights.safetensors")


@pytest.mark.slow
def test_transfer_from_one_run_to_others(places):
    source = rtlab.train(*NETWORK, FEW_CHANNELS, *places)
    init = [*NETWORK, OTHER_CAP, f"init.run={source.output_dir}", *places]

    first_20 = ["split.test=trial>20", "split.val_fraction=0"]
    adapted = rtlab.train(*init, *NEW_PERSON, *first_20, "init.freeze=[4]")
    trained_on = rtlab.load(adapted.output_dir)._pipeline.trial_ids["train"]
    assert len(trained_on) + len(adapted.predictions) == adapted.metrics["data/trials"]
    assert adapted.metrics["test/trained_on"] == 0
    assert adapted.metrics["transfer/gain"] == pytest.approx(
        adapted.metrics["test/r_partial"] - adapted.metrics["scratch/r_partial"]
    )
    assert "mapped to the new channels: spectrum, 1." in adapted.verdict
    assert "from scratch" in Path(adapted.output_dir, "report.html").read_text()
    for layer, is_frozen in (("4", True), ("7", False)):
        key = f"model/body.{layer}.weight"
        assert np.array_equal(weights_of(adapted)[key], weights_of(source)[key]) is is_frozen

    # The source was fitted on the people whom this seed tests, and that passes along the chain.
    chained = [f"init.run={adapted.output_dir}", "init.compare=false", "seed=1"]
    leaked = rtlab.train(*init, *chained)
    assert leaked.metrics["test/trained_on"] > 0
    assert leaked.metrics["verdict/eeg_predicts"] != 1

    with pytest.raises(UserError, match="Use the same"):
        rtlab.train(*init, "model=cnn1d")


def test_no_validation_needs_an_earlier_run(places):
    with pytest.raises(UserError, match=r"init\.run"):
        rtlab.train(*QUICK, "split.val_fraction=0", *places)
