"""Mortality models and longevity capital for valuation actuaries."""

from xlmort.errors import FitError, InputError, StudyWarning

__all__ = ["FitError", "InputError", "StudyWarning", "__version__"]
__version__ = "0.1.0"
