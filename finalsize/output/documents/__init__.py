"""One text as HTML, LaTeX and Word. `markup.py` says how it is written."""
