# How a network is trained. `+trainer.NAME=VALUE` passes any other argument to Lightning's Trainer.
max_epochs: 60 # the maximum number of epochs; the weights of the best epoch are kept
patience: 8 # the patience of early stopping, in epochs
batch_size: 64 # the number of trials in a batch, on each device
accelerator: auto # cpu, gpu, cuda or mps; auto takes a GPU where there is one
devices: 1 # a number, a list such as [0,1], or auto; several use DDP
strategy: auto # as in Lightning, except that DDP always spawns its processes
precision: auto # as in Lightning; auto is bf16-mixed on a CPU that supports it, else 32
within_recordings: true # every model learns from deviations from each recording's mean
log_rt: true # a regression's loss is on log RT
smoothing_bins: 2.0 # the SD of the Gaussian that smooths a spectrum, in frequency bins; 0 for none
weigh_spectrum: true # weight the inputs by their correlation with the RT in the training trials
spectrum_noise: 1.5 # the SD of the noise that is added in training, in SDs of the spectrum; 0 for none
swap_spectra: true # in training, a trial gets another recording's mean spectrum
