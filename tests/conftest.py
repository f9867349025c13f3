import os

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("NQUEUE_QUIET", "1")
