name: binary
thresholds_ms: [500]
