"""All that was found in a curve."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...analysis.agreement import Agreement
from ...analysis.assay.amounts import Amount
from ...analysis.figures import Findings
from ...analysis.options import Options
from ...analysis.results import Analysis
from ...storage.database.records import MAIN_CHANNEL

if TYPE_CHECKING:
    from ...analysis.electrode.results import TitrationFit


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
    weighted: "TitrationFit | None" = None
    """In a final result, the maximum-likelihood fit with the method's stored error model, if it names one."""
    findings: Findings | None = None
    """Of a run that looks for peaks, a concentration or constants."""

    def reported(self) -> dict[str, Any]:
        """`additions` with the amounts: what is stored beside a result that stands."""
        return {"amounts": [amount.as_dict() for amount in self.amounts], **self.additions()}

    def additions(self) -> dict[str, Any]:
        """The JSON fields that go beside those of `analysis.as_dict()`."""
        agreements = {"agreements": [pair.as_dict() for pair in self.agreements]} if self.second else {}
        agreements |= self.findings.fields if self.findings else {}
        return agreements | ({"weighted_fit": self.weighted.as_dict()} if self.weighted else {})
