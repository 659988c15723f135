"""The symbolic model, and the readers that make one."""

from continuation.model.definition import Model
from continuation.model.loading import load

__all__ = ["Model", "load"]
