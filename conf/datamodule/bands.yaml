# Log band power, the alpha frequency, and the aperiodic slope and offset of each channel.
name: bands
bands: null # the bands of datamodule=bands, such as {mu: [8, 13], alpha: [iaf-2, iaf+2]}; null: delta, theta, alpha and beta
