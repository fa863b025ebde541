# What can be set, with its default. `rtlab train --cfg` prints it all as it would be used.
defaults:
  - rtlab_defaults # the typed settings of rtlab/config/schema.py, which check all that follows
  - _self_
  - data/default # the data settings that every preset starts from
  # Each of these chooses a file of its folder, as `task=binary` does. A later one wins.
  - trainer: default
  - callbacks: default
  - optimizer: adamw
  - scheduler: none
  - split: auto
  - posthoc: none
  - preprocess: causal
  - datamodule: periodogram # each model chooses its own
  - task: regression
  - data: simulated
  - model: cnn3d
  - analysis: null
  - experiment: null
  - sweeps: null # the folder beside conf/
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

seed: 0 # the random seed of the split and the model
balance: none # `weights` reweights the trials; `train` undersamples the training trials; `all` undersamples before the split
personalize: none # `history` also uses the person's earlier RTs; `fit` fits a model for each person
contrast: null # a metadata column, such as group or session, whose levels are compared

datamodule:
  augment: {} # augmentations of the training batches, as datamodule.augment.NAME._target_=CLASS

init:
  run: null # an earlier run whose weights a network starts from
  freeze: false # the layers that stay fixed, such as [1,3]; true freezes all but the last
  compare: true # also train from random weights, and report the gain
metrics: {} # your own metrics, as metrics.NAME._target_=FUNCTION of (y_true, y_pred)

output_dir: null # the run folder; null: a new one in outputs/
cache_dir: .rtlab_cache # the cache of representations, simulated cohorts and checkpoints
tracking:
  uri: null # the MLflow store; null: MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
  experiment: rtlab # the name of the MLflow experiment

# Sweeps and `rtlab compare`
metric: val/r_partial # the validation metric that ranks runs and that a search optimises
search:
  trials: 0 # the number of Optuna trials; 0 runs the whole grid
  pruner: none # `median` or `hyperband` stops poor jobs early
  nested: false # true gives nested cross-validation, in which each fold chooses its own job
  keep_models: null # the number of a sweep's best jobs that keep their weights; null: all
runs: [] # the runs that `rtlab compare` ranks; empty: the whole experiment

# `rtlab evaluate`, `predict` and `live`
run: null # the model to use: a run id, `latest`, a models:/ address or a folder
trust_code: false # true lets a model folder import functions, and classes of no known kind
every_s: null # the interval between predictions in `rtlab predict` and `rtlab live`
live:
  stream: null # the name of the LSL stream to read
  replay: null # a recording to play instead of a stream
  outlet: rtlab # the name of the LSL stream of predictions
  duration_s: null # how long to run; null: until it is stopped
  subject: null # whose EEG it is, for a model of personalize=fit

# `rtlab score`
predictions: null # the table of predictions that `rtlab score` reads

# `rtlab ui`
host: 127.0.0.1 # the address of `rtlab ui`; by default only this machine can open it
port: 5000 # the port of `rtlab ui`

hydra:
  run:
    dir: "" # another name for output_dir, which wins if both are set
  sweep:
    dir: "" # the same for a sweep
    subdir: "" # a job's folder in it; empty: its number and what varies
  output_subdir: null # .hydra also keeps Hydra's own copies of the config
  job:
    name: rtlab
