"""rtlab beside its peers: `make bench`, or `python -m benchmarks NAME ...` for some rows."""

from importlib import import_module

# Turns MLflow's telemetry off, before any benchmark can import MLflow.
import_module("rtlab.tracking")
