name: waveform
