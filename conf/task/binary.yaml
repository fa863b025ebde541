# Predict fast or slow.
name: binary
thresholds_ms: [500] # an RT on it is fast
