# A simple RT task (CC0).
source: https://openneuro.org/datasets/ds004621
bids_task: srt
stimulus: "event_type:S 5"
response: "event_type:S 1"
rt_min_ms: 100
rt_max_ms: 1000
