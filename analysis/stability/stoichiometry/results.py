"""What a Job or mole-ratio series shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.plain import plain
from ...figures import Figure, Mark, Row, Series
from ...segmented.crossing import Crossing
from ...stats.arrays import Floats, Interval
from ...stats.estimate import Estimate
from ...stats.lines import Line
from .complexes import Complex, Design, Dissociation, height
from .direct import DirectFit
from .segments import Bend, Segments

CURVE_POINTS = 200
SHOWN_CANDIDATES = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Stoichiometry:
    """The result for one series. What could not be found is None, and a warning says why."""

    design: Design
    x: Floats
    y: Floats
    """The points in use, in order of x."""
    outliers: tuple[tuple[float, float], ...] = ()
    confidence: float
    segments: Segments | None = None
    crossing: Crossing | None = None
    fieller: Interval | None = None
    """The textbook limits of the intersection, which take the segments to be straight."""
    intersection: Estimate | None = None
    """With limits that also allow for the segments' curvature and for the stock solutions."""
    held: tuple[Complex, ...] = ()
    """The candidates within those limits."""
    stoichiometry: Complex | None = None
    bend: Bend | None = None
    maximum: Estimate | None = None
    """Where the polynomial has it, for Job's method."""
    calibration: Line | None = None
    protocol: Dissociation | None = None
    fits: tuple[DirectFit, ...] = ()
    """Of every candidate, the best first."""
    alpha: Estimate | None = None
    log_k: Estimate | None = None
    """Both from the direct fit of `stoichiometry`."""
    warnings: tuple[str, ...] = ()

    @property
    def axis(self) -> str:
        return "Ligand fraction" if self.design == "job" else "Ligand per metal"

    @property
    def rows(self) -> tuple[Row, ...]:
        protocol, found = self.protocol, self.stoichiometry
        entries = [
            ("Metal:ligand", str(found) if found else "withheld", ""),
            ("Lines cross at", self.intersection, f"{self.axis.lower()}; holds {listed(self.held) or 'no candidate'}"),
            ("Maximum at", self.maximum, "of the polynomial"),
            ("log K", self.log_k, "direct fit; recommended"),
            ("Dissociation", self.alpha, "direct fit"),
        ]
        if protocol:
            entries += [
                ("Calibration slope", self.calibration and self.calibration.slope, "per mol/L of metal"),
                ("Signal", protocol.signal, "protocol, at the stoichiometric point"),
                ("Signal if undissociated", protocol.full_signal, "protocol"),
                ("Dissociation", protocol.alpha, f"protocol, {protocol.degrees_of_freedom:.0f} degrees of freedom"),
                ("K", protocol.k, "protocol"),
                ("log K", protocol.log_k, "protocol"),
            ]
        entries += [
            (f"Scatter if {fit.candidate}", f"{fit.residual_sd:.2g}", "direct fit")
            for fit in self.fits[:SHOWN_CANDIDATES]
        ]
        return tuple(Row(label, value, note=note) for label, value, note in entries if value is not None)

    @property
    def figures(self) -> tuple[Figure, ...]:
        x, y = self.x, self.y
        series = [Series.of("Measured", x, y)]
        if self.outliers:
            series.append(Series.of("Outliers", *np.transpose(self.outliers), style="flagged"))
        if self.fits:
            grid = np.linspace(x[0], x[-1], CURVE_POINTS)
            series.append(Series.of(f"Direct fit, {self.fits[0].candidate}", grid, self.fits[0].at(grid), "line"))
        marks = ()
        if self.crossing and self.intersection and x[0] <= self.crossing.x <= x[-1]:
            corners = [x[0], self.crossing.x, x[-1]]
            lines = (self.crossing.before, self.crossing.before, self.crossing.after)
            series.append(Series.of("Lines", corners, [a.at(b) for a, b in zip(lines, corners, strict=True)], "dashed"))
            marks = (Mark.of("Intersection", self.intersection),)
        if self.bend:
            grid = np.linspace(*self.bend.span, CURVE_POINTS // 4)
            series.append(Series.of("Polynomial", grid, self.bend.polynomial(grid), "dashed"))
        title = "Job plot" if self.design == "job" else "Mole-ratio plot"
        main = Figure(title=title, x_label=self.axis, y_label="Signal", series=tuple(series), marks=marks)
        if not self.fits:
            return (main,)
        residuals = (Series.of("Residuals", x, y - self.fits[0].at(x)),)
        return main, Figure(title="Residuals", x_label=self.axis, y_label="From the direct fit", series=residuals)

    def as_dict(self) -> dict[str, Any]:
        line, segments, crossing = self.calibration, self.segments, self.crossing
        sides = (
            zip((segments.before, segments.after), (crossing.before, crossing.after), strict=True)
            if (segments and crossing)
            else ()
        )
        fields = {
            "points": len(self.x) + len(self.outliers),
            "confidence": self.confidence,
            "stoichiometry": self.stoichiometry,
            "intersection": self.intersection or dict.fromkeys(("value", "lower", "upper", "standard_error")),
            "fieller": self.fieller,
            "candidates_held": self.held,
            "lines": [{"intercept": a.intercept, "slope": a.slope, "x": self.x[chosen]} for chosen, a in sides],
            "outliers": self.outliers,
            "maximum": self.maximum,
            "log_k": self.log_k,
            "alpha": self.alpha,
            "calibration": line and {"intercept": height(line, 0, self.confidence), "slope": line.slope},
            "protocol": self.protocol,
            "direct_fits": [vars(fit.candidate) | {"residual_sd": fit.residual_sd} for fit in self.fits],
            "warnings": self.warnings,
        }
        return plain(fields)


def listed(candidates: tuple[Complex, ...]) -> str:
    return ", ".join(map(str, candidates))
