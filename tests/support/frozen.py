"""Importing this keeps the garbage collector away from all that has been imported so far.

It would otherwise walk those objects again and again, and copy their pages in each forked process.
"""

import gc

gc.freeze()
gc.set_threshold(20_000)
