"""The designs of life tests."""

from raylife.models.lifetimes.designs.classical import Random, Sequence, TypeI, TypeII
from raylife.models.lifetimes.designs.design import MAX_SAMPLE as MAX_SAMPLE
from raylife.models.lifetimes.designs.hybrid import GeneralizedHybrid, Hybrid, UnifiedHybrid
from raylife.models.lifetimes.designs.progressive import (
    AdaptiveProgressive,
    BinomialRemovals,
    FirstFailure,
    Progressive,
    ProgressiveHybrid,
)
from raylife.models.lifetimes.designs.records import LowerRecords, Records
from raylife.models.lifetimes.designs.scheme import CensoringScheme as CensoringScheme

__all__ = [
    "AdaptiveProgressive",
    "BinomialRemovals",
    "FirstFailure",
    "GeneralizedHybrid",
    "Hybrid",
    "LowerRecords",
    "Progressive",
    "ProgressiveHybrid",
    "Random",
    "Records",
    "Sequence",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
]
