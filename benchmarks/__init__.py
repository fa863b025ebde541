"""rtlab beside its peers: `make bench`, or `python -m benchmarks NAME ...` for some rows."""
