"""From a study file to a folder of results. `running.py` is the place to start."""
