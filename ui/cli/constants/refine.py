"""`equipoint constants refine`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from ..flags import Db, Ignored, flag
from .flags import TEXT_ONLY, Confidence, Output, check_confidence

if TYPE_CHECKING:
    from ....analysis.figures import Findings


def refine(
    files: Annotated[list[str], flag("Model files (TOML), Superquad files or PyES projects.")],
    /,
    *,
    weights: Annotated[
        Literal["errors", "equal"] | None,
        flag("By the errors in potential and volume, unless a PyES project asks for equal ones.", "KIND"),
    ] = None,
    confidence: Confidence = 0.95,
    headless: Ignored = False,
    output: Output = TEXT_ONLY,
    db: Db = None,
) -> int:
    """Refine log β of any model straight from potentiometric titrations.

    Each file is refined by itself. Copy a model to start from with 'equipoint examples --output DIR'.
    """
    check_confidence(confidence)
    from ....analysis.stability.refinement.refine import refine as refine_model
    from ....storage.readers.models.reading import read_model
    from .output import print_each

    def work(name: str) -> "Findings":
        model = read_model(name, db)
        return refine_model(replace(model, equal_weights=weights == "equal") if weights else model, confidence)

    return print_each("refine", files, work, output)
