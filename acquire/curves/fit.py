"""All that was found in a curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...analysis.agreement import Agreement
from ...analysis.assay.amounts import Amount
from ...analysis.figures import Findings
from ...analysis.options import Options
from ...analysis.results import RATE, Analysis, Volume
from ...common import program_version
from ...storage.database.records import MAIN_CHANNEL


@dataclass(frozen=True)
class WeightedFit:
    """What a run keeps of the maximum-likelihood fit with a stored error model."""

    fields: Mapping[str, Any]
    """Its JSON."""

    @property
    def verdict(self) -> str:
        return self.fields["verdict"]

    @property
    def end_points(self) -> list[Volume]:
        confidence = self.fields["confidence"]
        return [Volume.from_dict(one, confidence=confidence, errors=("fit",)) for one in self.fields["end_points"]]


@dataclass(frozen=True, kw_only=True)
class CurveFit:
    """The analysis of one meter's points, with what follows from it."""

    analysis: Analysis
    options: Options
    amounts: tuple[Amount, ...] = ()
    channel: str = MAIN_CHANNEL
    second: "CurveFit | None" = None
    agreements: tuple[Agreement, ...] = ()
    """Of this meter's end points with the second's."""
    weighted: WeightedFit | None = None
    """In a final result, the maximum-likelihood fit with the method's stored error model, if it names one."""
    findings: Findings | None = None
    """Of a run that looks for peaks, a concentration or constants."""
    version: str = field(default_factory=program_version)
    """Of the program that computed it."""

    @property
    def burette_errors(self) -> tuple[float, float, float] | None:
        """What the limits record that they contain: per cent of the volume, mL a dose and mL a reading.

        None if nothing was found whose limits the burette could widen.
        """
        analysis, options = self.analysis, self.options
        found = analysis.end_points or [one for one in analysis.quantities if one.name == RATE]
        if found:
            held = set.intersection(*(set(one.errors) for one in found))
        elif self.findings and self.findings.headline and "errors" in self.findings.fields:
            held = set(self.findings.fields["errors"])
        else:
            return None
        return (
            options.burette_error_percent * ("burette" in held),
            options.dose_error_ml * ("dose" in held),
            options.reading_error_ml * ("reading" in held),
        )

    def reported(self) -> dict[str, Any]:
        """`additions` with the amounts: what is stored beside a result that stands."""
        return {"amounts": [amount.as_dict() for amount in self.amounts], **self.additions()}

    def additions(self) -> dict[str, Any]:
        """The JSON fields that go beside those of `analysis.as_dict()`."""
        agreements = {"agreements": [pair.as_dict() for pair in self.agreements]} if self.second else {}
        agreements |= self.findings.fields if self.findings else {}
        return agreements | ({"weighted_fit": self.weighted.fields} if self.weighted else {})
