"""What a computation gives: plain data, and its file format."""

from continuation.results.branch import Branch, End
from continuation.results.diagram import DiagramData, ModelLike
from continuation.results.orbit import Orbit
from continuation.results.point import KIND_NAMES, Point

__all__ = ["KIND_NAMES", "Branch", "DiagramData", "End", "ModelLike", "Orbit", "Point"]
