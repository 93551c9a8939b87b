"""The lock for native libraries that two threads of one process must not use at once."""

import threading

LOCK = threading.RLock()
"""Held while netCDF is used or a figure is drawn, and while a process is forked to use them."""
