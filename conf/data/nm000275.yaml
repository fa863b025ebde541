# @package _global_
# Lane keeping in a driving simulator: the car drifts left or right, and the driver steers back (CC BY 4.0).
data:
  source: https://doi.org/10.82901/nemar.nm000275
  bids_task: driving
  stimulus: ["251", "252"]
  response: "253"
  window_s: 3
  rt_min_ms: 200
  rt_max_ms: 10000
task:
  lapse_ms: 2000
