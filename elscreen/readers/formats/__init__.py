"""One file a format. `readers/detection.py` chooses among them."""
