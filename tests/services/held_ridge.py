"""A model whose fit waits for the test."""

from rtlab.models.classical.ridge import Ridge
from tests.cli.recorder import hold


class HeldRidge(Ridge):
    def fit(self, train, val, context):
        hold(context.seed)
        super().fit(train, val, context)
