"""Which sampler a model gets."""

from raylife.inference.factors import factors_of
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.factored import FactoredSampler
from raylife.inference.mcmc.offers import HasChains, SumsOut
from raylife.inference.mcmc.sampler import AugmentedSampler, Sampler
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model


def sampler_of(model: Model, sampling: Sampling) -> Sampler:
    """Whoever names NUTS or PyMC wants it run on the whole model."""
    if sampling.sampler in ("auto", "metropolis") and (factors := factors_of(model)):
        return FactoredSampler(model, factors, sampling)
    return (AugmentedSampler if isinstance(model, SumsOut) else Sampler)(model, sampling)


def sampled(model: Model, sampling: Sampling) -> Chains:
    """The chains of any model."""
    if isinstance(model, HasChains):
        return model.chains(sampling)
    return sampler_of(model, sampling).sample()
