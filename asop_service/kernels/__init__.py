"""What every compiled kernel shares: the decorators, their cache and elementary functions."""

from asop_service.kernels.processor import choose_processor

choose_processor()
