"""``raylife list``."""

import inspect

from raylife.cli.output import show


def catalogue() -> None:
    """List every spec, from models to designs, and the examples."""
    from raylife.examples import EXAMPLES
    from raylife.inference.questions.losses import Loss
    from raylife.inference.questions.predictions import Prediction
    from raylife.inference.questions.quantities import Quantity
    from raylife.inference.questions.replacement import Policy
    from raylife.inference.rivals.estimators import Estimator
    from raylife.models.data.designs import Design
    from raylife.models.effects import Effect
    from raylife.models.priors.prior import Prior
    from raylife.models.structure import Structure
    from raylife.reporting.blocks import Listing

    listings = []
    for kind in (Structure, Effect, Prior, Loss, Quantity, Prediction, Policy, Design, Estimator):
        pieces = kind.registry.values()
        rows = [(piece.usage(), (inspect.getdoc(piece) or "").split("\n")[0]) for piece in pieces]
        listings.append(Listing((kind.kind, ""), rows))
    examples = [(f"example:{e.name}", f"{e.description}. {e.credit}") for e in EXAMPLES]
    show([*listings, Listing(("data", ""), examples)])
