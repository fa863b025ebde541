# The sustained attention to response task (CC0).
source: https://openneuro.org/datasets/ds004350
bids_task: SART
stimulus: [nontarget, target]
response: rt
rt_min_ms: 100
rt_max_ms: 1000
