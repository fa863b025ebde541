"""The hybrid loss."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rtlab.models.networks.losses import hybrid_loss


@given(st.integers(0, 10**6), st.integers(3, 64))
def test_the_hybrid_loss_is_the_formula(seed, size):
    predicted_ms, true_ms = np.random.default_rng(seed).uniform(100, 1000, (2, size))
    r = np.corrcoef(predicted_ms, true_ms)[0, 1]
    relative_error = ((predicted_ms - true_ms) ** 2).sum() / (true_ms**2).sum()

    weights = torch.ones(size).double()
    loss = hybrid_loss(torch.tensor(predicted_ms), torch.tensor(true_ms), weights)
    assert loss == pytest.approx(1 - r + relative_error, abs=1e-5)


@pytest.mark.parametrize("size", [1, 8])
def test_the_hybrid_loss_is_finite_for_a_constant_prediction(size):
    predicted_ms = torch.full((size,), 400.0, requires_grad=True)
    true_ms = torch.linspace(300, 600, size)
    loss = hybrid_loss(predicted_ms, true_ms, torch.ones(size))
    loss.backward()
    assert loss.isfinite()
    assert predicted_ms.grad.isfinite().all()
