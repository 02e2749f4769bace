"""The four papers' models in plain PyMC, to sample, check and extend."""

from raylife.models.papers.acharya import acharya
from raylife.models.papers.mostert import mostert
from raylife.models.papers.qasim import qasim
from raylife.models.papers.sindhu import sindhu

__all__ = ["acharya", "mostert", "qasim", "sindhu"]
