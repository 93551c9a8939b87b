"""The work behind the commands and the library: from paths and settings to results.

A workflow prints nothing. It returns its results, and leaves notes and rejections in `Remarks`.
"""
