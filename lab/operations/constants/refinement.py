"""Constants refined straight from potentiometric titrations."""

from dataclasses import replace
from typing import Literal

from ....analysis.figures import Findings
from ....analysis.stability.refinement.refine import refine
from ....storage.readers.models.reading import read_model
from ...laboratory import Lab
from .files import findings_of


def refine_file(lab: Lab, name: str, weights: Literal["errors", "equal"] | None, confidence: float) -> Findings:
    """Of a model file, a Superquad file or a PyES project. Without `weights`, the file chooses them."""
    model = read_model(name, lab.db)
    return findings_of(refine(replace(model, equal_weights=weights == "equal") if weights else model, confidence))
