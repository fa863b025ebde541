"""All that touches MLflow, and the run folders that it stores."""
