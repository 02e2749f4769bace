"""The built-in lifetime families. Importing one registers its name."""

from raylife.models.families.birnbaum_saunders import BirnbaumSaunders as BirnbaumSaunders
from raylife.models.families.exponential import Exponential as Exponential
from raylife.models.families.exponentiated import Exponentiated as Exponentiated
from raylife.models.families.exponentiated_rayleigh import (
    ExponentiatedRayleigh as ExponentiatedRayleigh,
)
from raylife.models.families.gamma import Gamma as Gamma
from raylife.models.families.generalized_gamma import GeneralizedGamma as GeneralizedGamma
from raylife.models.families.gompertz import Gompertz as Gompertz
from raylife.models.families.inverse import Inverse as Inverse
from raylife.models.families.inverse_rayleigh import InverseRayleigh as InverseRayleigh
from raylife.models.families.limited import Limited as Limited
from raylife.models.families.log_logistic import LogLogistic as LogLogistic
from raylife.models.families.lognormal import LogNormal as LogNormal
from raylife.models.families.lomax import Lomax as Lomax
from raylife.models.families.mixture import Mixture as Mixture
from raylife.models.families.normal import Normal as Normal
from raylife.models.families.rayleigh import Rayleigh as Rayleigh
from raylife.models.families.shifted import Shifted as Shifted
from raylife.models.families.shifted_rayleigh import ShiftedRayleigh as ShiftedRayleigh
from raylife.models.families.weibull import Weibull as Weibull
