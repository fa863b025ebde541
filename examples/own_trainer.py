"""Train with your own Trainer, and let rtlab score it: python own_trainer.py [SETTING=VALUE ...]"""

import math
import sys

import pytorch_lightning as pl
import torch
from torch import nn

import rtlab

if __name__ == "__main__":
    overrides = sys.argv[1:]
    data = rtlab.TrialDataModule("datamodule=periodogram", *overrides)
    net = nn.Sequential(nn.Flatten(), nn.Dropout(0.5), nn.Linear(math.prod(data.shape), 1))
    module = rtlab.RTModule(net, lr=1e-3)

    trainer = pl.Trainer(max_epochs=10, logger=False, enable_checkpointing=False)
    trainer.fit(module, data)
    predicted_ms = torch.cat(trainer.predict(module, data))

    predictions = data.test_trials.assign(predicted_ms=predicted_ms.numpy())
    print(rtlab.score(predictions, *overrides))
