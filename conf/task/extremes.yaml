name: extremes
thresholds_ms: [315, 515]
