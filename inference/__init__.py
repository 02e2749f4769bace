"""What follows from a model and data: posteriors, losses, predictions, the check, studies."""

from raylife.inference.core import caches

caches.provide()
