# How a network is trained. `+trainer.NAME=VALUE` passes any other argument to Lightning's Trainer.
max_epochs: 60 # the best of them is kept
patience: 8 # epochs without progress on the validation trials before it stops
batch_size: 64 # trials a step, on each device
accelerator: auto # cpu, gpu, cuda or mps; auto takes a GPU where there is one
devices: 1 # a number, a list such as [0,1], or auto; several use DDP
strategy: auto # any of Lightning; DDP always spawns its processes
precision: auto # any of Lightning; auto is bf16-mixed on a CPU that has it, else 32
within_recordings: true # every model compares a trial with the others of its recording
log_rt: true # a regression's loss is on log RT
smoothing_bins: 2.0 # the SD of a spectrum's smoothing
weigh_spectrum: true # inputs are weighed by their relation to RT in training
spectrum_noise: 1.5 # added in training, in the spectrum's SDs
swap_spectra: true # in training, a trial gets another recording's mean spectrum
