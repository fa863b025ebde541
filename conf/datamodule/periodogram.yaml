name: periodogram
