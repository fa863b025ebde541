# Log band power, the alpha frequency, and the aperiodic slope and offset of each channel.
name: bands
bands: null # such as {theta: [4, 8], alpha: [iaf-2, iaf+2]}; null: delta, theta, alpha and beta
