"""Fine-tuning on a small simulated cohort with another cap, beside training from scratch.

Run it with `python -m benchmarks.transfer`. It prints a Markdown table of means over the seeds.
"""

import tempfile
from contextlib import chdir

import pandas as pd

import rtlab
from rtlab.runtime import console

SEEDS = (0, 1, 2)
MODELS = ("cnn3d", "fcnn")
# A clinical cap, without CP3, which is one of the two channels that carry the planted effect.
OTHER_CAP = "data.channels=[Fp1,Fp2,F7,F3,Fz,F4,F8,T7,C3,Cz,C4,T8,P7,P3,Pz,P4,P8,O1,O2]"
TARGETS = {
    "6 people of 40 trials, five subject folds": (
        "data.simulate.subjects=6",
        "data.simulate.trials=40",
        "split.folds=5",
    ),
    "One person's first 20 of 300 trials": (
        "data.simulate.subjects=1",
        "data.simulate.trials=300",
        "split.test=trial>20",
        "split.val_fraction=0",
        "trainer.max_epochs=10",
    ),
}
SCORES = ["test/r_partial", "scratch/r_partial", "transfer/gain"]


def scores() -> pd.DataFrame:
    """A row for each model, target and seed. The source is the default simulated cohort."""
    rows = []
    for model in MODELS:
        for seed in SEEDS:
            network = (f"model={model}", f"seed={seed}")
            source = rtlab.train(*network)
            for name, target in TARGETS.items():
                new_people = f"data.simulate.seed={100 + seed}"
                init = f"init.run={source.output_dir}"
                metrics = rtlab.train(*network, *target, new_people, OTHER_CAP, init).metrics
                rows.append({"model": model, "target": name} | {k: metrics[k] for k in SCORES})
    return pd.DataFrame(rows)


def main() -> None:
    """Print the means, and the gain of each seed."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder), console.silenced():
        table = scores()
    print("| Model | New data | Fine-tuned | From scratch | Gain of each seed |")
    print("|---|---|---|---|---|")
    for (model, target), seeds in table.groupby(["model", "target"], sort=False):
        tuned, scratch, _ = seeds[SCORES].mean()
        gains = ", ".join(f"{gain:.2f}" for gain in seeds["transfer/gain"])
        print(f"| `{model}` | {target} | {tuned:.2f} | {scratch:.2f} | {gains} |")


if __name__ == "__main__":
    main()
