# Predict fast or slow.
name: binary
thresholds_ms: [500] # the class boundaries; an RT on a boundary is in the faster class
