# A cued simple RT task (Ribeiro and Castelo-Branco, CC0).
source: https://openneuro.org/datasets/ds003690
bids_task: simpleRT
start: cue
stimulus: go
response: button press
rt_min_ms: 100
rt_max_ms: 1000
