"""The built-in priors, each on one parameter."""

# ruff: noqa: I001  (their order is that of `raylife list`)
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import Exponential as Exponential
from raylife.inference.priors.standard import Gamma as Gamma
from raylife.inference.priors.standard import InverseLevy as InverseLevy
from raylife.inference.priors.standard import Jeffreys as Jeffreys
from raylife.inference.priors.standard import LogNormal as LogNormal
from raylife.inference.priors.standard import Normal as Normal
from raylife.inference.priors.standard import Quasi as Quasi
from raylife.inference.priors.standard import Uniform as Uniform
from raylife.inference.priors.mostert import BetaPrime as BetaPrime
from raylife.inference.priors.mostert import CompoundGamma as CompoundGamma
from raylife.inference.priors.mostert import F as F
from raylife.inference.priors.mostert import GeneralizedF as GeneralizedF
from raylife.inference.priors.mostert import Hypergeometric as Hypergeometric
from raylife.inference.priors.further import Beta as Beta
from raylife.inference.priors.further import InverseGamma as InverseGamma

__all__ = sorted(piece.__name__ for piece in Prior.registry.values())
