"""Ozone from albedos, in outline as NASA's version 8 algorithm does it.

The names in `__all__` are public.
"""

from sbuv.models.ozone.retrieval import Retrieval, retrieve
from sbuv.models.ozone.settings import RetrievalSettings

__all__ = ["Retrieval", "RetrievalSettings", "retrieve"]
