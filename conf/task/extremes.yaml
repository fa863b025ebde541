# Predict fast or slow, without the trials between.
name: extremes
thresholds_ms: [315, 515] # fast is up to the first, and slow is past the second
