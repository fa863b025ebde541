"""The networks' layers."""

import pytest
import torch

from rtlab.models import CNN1D, CNN3D, FCNN, EEGNet


@pytest.mark.parametrize(
    ("network_class", "shape", "outputs", "published_count"),
    [
        (FCNN, (30, 72), 2, 1_130_802),
        (CNN1D, (30, 72), 2, 5_328_557),
        (CNN3D, (72, 7, 5), 1, 1_129_001),
    ],
)
def test_the_papers_parameter_counts(network_class, shape, outputs, published_count):
    net = network_class().build(shape, outputs)
    count = sum(parameter.numel() for parameter in net.parameters())
    assert count == published_count


def test_the_3d_cnn_has_the_papers_shapes():
    x = torch.zeros(2, 72, 7, 5)
    shapes = []
    for layer in CNN3D().build((72, 7, 5), 1):
        x = layer(x)
        has_weights = len(list(layer.parameters())) > 0
        if has_weights:
            shapes.append(tuple(x.shape[1:]))
    assert shapes == [(20, 16, 5, 3), (20, 13, 3, 2), (600,), (300,), (1,)]


@pytest.mark.parametrize(
    ("network_class", "shape"), [(CNN3D, (7, 7, 5)), (CNN1D, (1, 7)), (EEGNet, (1, 20))]
)
def test_kernels_shrink_to_a_small_input(network_class, shape):
    net = network_class().build(shape, 3)
    assert net(torch.zeros(2, *shape)).shape == (2, 3)


def outputs_and_gradients(net, x):
    outputs = net(x)
    gradients = torch.autograd.grad(outputs.square().sum(), list(net.parameters()))
    return [outputs, *gradients]


@pytest.mark.parametrize(
    ("network_class", "shape"), [(CNN3D, (72, 7, 5)), (CNN3D, (9, 2)), (CNN1D, (3, 71))]
)
def test_the_convolutions_of_training_give_torchs_outputs_and_gradients(network_class, shape):
    torch.manual_seed(0)
    net = network_class(dropout=0).build(shape, 2).double()
    x = torch.randn(5, *shape).double()

    in_training = outputs_and_gradients(net.train(), x)
    by_torch = outputs_and_gradients(net.eval(), x)
    torch.testing.assert_close(in_training, by_torch)
