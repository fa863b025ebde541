# Predict fast, medium or slow.
name: three_class
thresholds_ms: [315, 515] # an RT on one is in the faster class
