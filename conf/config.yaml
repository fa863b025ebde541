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

seed: 0 # of the split and the model
balance: none # weights; train thins the training trials; all thins before the split
personalize: none # history: also use a person's earlier RTs; fit: a model for each person
contrast: null # a column, such as group or session, by which the effect is compared

datamodule:
  augment: {} # changes of each training batch, as datamodule.augment.NAME._target_=MODULE

init:
  run: null # an earlier run whose weights a network starts from
  freeze: false # the layers that stay fixed, such as [1,3]; true: all but the last
  compare: true # also train from random weights, and report the gain
metrics: {} # your own, as metrics.NAME._target_=FUNCTION of (y_true, y_pred)

output_dir: null # null: a folder in outputs/
cache_dir: .rtlab_cache # representations, simulated cohorts and checkpoints
tracking:
  uri: null # null: MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
  experiment: rtlab # MLflow's name for a set of runs

# Sweeps and `rtlab compare`
metric: val/r_partial # what ranks runs and steers a search
search:
  trials: 0 # how many jobs Optuna chooses; 0 runs the whole grid
  pruner: none # median or hyperband: stop the jobs that begin poorly
  nested: false # with folds: each fold chooses among the jobs by its own validation trials
runs: [] # what to compare; empty: the whole experiment

# `rtlab evaluate`, `predict` and `live`
run: null # the model: a run id, latest, or a folder
trust_code: false # true lets a model folder import functions, and classes of no known kind
every_s: null # the time between predictions
live:
  stream: null # the name of an LSL stream
  replay: null # a recording to play in its place
  outlet: rtlab # the name of the LSL stream of predictions
  duration_s: null # null: until it is stopped
  subject: null # whose EEG it is, for a model of personalize=fit

# `rtlab score`
predictions: null # a table of predictions that were made elsewhere

# `rtlab ui`
host: 127.0.0.1 # only this machine can open it
port: 5000 # of its address

hydra:
  run:
    dir: "" # another name for output_dir
  sweep:
    dir: "" # the same for a sweep
    subdir: "" # a job's folder in it; empty: its number and what varies
  output_subdir: null # .hydra also keeps Hydra's own copies of the config
  job:
    name: rtlab
