# Predict fast, medium or slow.
name: three_class
thresholds_ms: [315, 515] # the class boundaries; an RT on a boundary is in the faster class
