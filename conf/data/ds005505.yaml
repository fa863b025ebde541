# @package _global_
# Contrast change detection in children and young adults (Healthy Brain Network, CC BY-SA 4.0).
data:
  source: https://openneuro.org/datasets/ds005505
  bids_task: contrastChangeDetection
  start: contrastTrial_start
  stimulus: "*_target"
  response: "*_buttonPress"
  rt_min_ms: 200
  rt_max_ms: 3000
task:
  lapse_ms: 2000
