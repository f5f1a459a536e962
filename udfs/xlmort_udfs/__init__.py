"""The Excel side of xlmort: worksheet functions, ribbon actions, and the VBA that calls them."""

from xlmort_udfs.dispatch import call

__all__ = ["ADDIN_NAME", "call"]

ADDIN_NAME = "xlmort.xlam"
