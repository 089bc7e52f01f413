"""From a study file to a folder of results. `renewal.py` is the place to start."""
