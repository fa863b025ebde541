name: three_class
thresholds_ms: [315, 515]
