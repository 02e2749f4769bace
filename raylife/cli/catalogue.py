"""``raylife list`` and ``raylife conformance``: the pieces that there are, and their tests."""

import inspect
from typing import Annotated

from typer import Argument, Exit

from raylife.cli.output import progress, show


def catalogue() -> None:
    """List every spec, from models to designs, and the examples."""
    import raylife.models  # noqa: F401  (it registers the pieces)
    from raylife.examples import EXAMPLES
    from raylife.inference.estimators.estimators import Estimator
    from raylife.inference.priors.prior import Prior
    from raylife.inference.questions.losses import Loss
    from raylife.inference.questions.subjects import Policy, Prediction, Quantity
    from raylife.inference.specification import Specification
    from raylife.inference.studies.design import Design
    from raylife.models.effects.effect import Effect
    from raylife.reporting.blocks import Listing

    listings = []
    kinds = Specification, Effect, Prior, Loss, Quantity, Prediction, Policy, Design, Estimator
    for kind in kinds:
        pieces = kind.registry.values()
        rows = [(piece.usage(), (inspect.getdoc(piece) or "").split("\n")[0]) for piece in pieces]
        listings.append(Listing((kind.kind, ""), rows))
    examples = [(f"example:{e.name}", f"{e.description}. {e.credit}") for e in EXAMPLES]
    show([*listings, Listing(("data", ""), examples)])


def conformance(
    spec: Annotated[str, Argument(metavar="SPEC", help="A family, a prior or a loss.")],
) -> None:
    """Test the formulas of a piece from --plugin. The status is 1 if one fails."""
    from raylife.api import verifying

    with progress("testing"):
        result = verifying.conformance(spec)
    show(result.blocks())
    raise Exit(int(not result.passed))
