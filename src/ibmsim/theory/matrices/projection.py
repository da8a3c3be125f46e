"""A matrix with named stages, and what can be said of it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ibmsim.biology.arrays import Floats
from ibmsim.biology.projection import Spectrum, spectrum
from ibmsim.results import Metric, Result, format_number

MOST_STAGES = 1000


@dataclass(frozen=True)
class Projection:
    stages: list[str]
    matrix: Floats
    """Columns are the stages that fish come from."""
    r0: float | None = None
    """Known only where births can be told from survival."""
    notes: list[str] = field(default_factory=list)

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum(self.matrix)

    def in_order(self, stages: list[str]) -> Floats:
        order = [self.stages.index(stage) for stage in stages]
        return self.matrix[np.ix_(order, order)]

    def stage_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "stage": self.stages,
                "stable_share": self.spectrum.structure,
                "reproductive_value": self.spectrum.reproductive_value,
            }
        )

    def entry_table(self) -> pd.DataFrame:
        sensitivity = self.spectrum.sensitivity
        elasticity = sensitivity * self.matrix / (self.spectrum.growth or np.nan)
        return self._listed(self.matrix, value=self.matrix, sensitivity=sensitivity, elasticity=elasticity)

    def contributions(self, reference: "Projection") -> pd.DataFrame:
        """A life table response experiment, with the sensitivities of the midpoint matrix."""
        other = reference.in_order(self.stages)
        # Entries that differ only by rounding have no effect to explain.
        difference = np.where(np.isclose(self.matrix, other, rtol=1e-12, atol=0), 0, self.matrix - other)
        sensitivity = spectrum((self.matrix + other) / 2).sensitivity
        return self._listed(
            difference, difference=difference, sensitivity=sensitivity, contribution=difference * sensitivity
        )

    def _listed(self, present: Floats, **columns: Floats) -> pd.DataFrame:
        source, destination = np.nonzero(present.T)
        names = np.array(self.stages, dtype=object)
        cells = {name: column[destination, source] for name, column in columns.items()}
        return pd.DataFrame({"from": names[source], "to": names[destination], **cells})

    def cautions(self) -> list[str]:
        """Where the usual reading of λ and its vectors does not hold."""
        found, said = self.spectrum, []
        undefined = "The stable structure, reproductive values, sensitivities and elasticities are undefined."
        if found.leaders == 0:
            return [f"No stage leads back to itself, so λ is 0 and any population dies out. {undefined}"]
        if found.leaders > 1:
            return [
                f"The matrix is reducible, and {found.leaders} separate groups of stages share its λ, so "
                f"the long run depends on where the fish start. {undefined}"
            ]
        for outside, fault in (
            (found.structure == 0, "are never reached from those that set λ, so their stable share is 0"),
            (
                found.reproductive_value == 0,
                "never lead to those that set λ, so their reproductive value is 0",
            ),
        ):
            if names := [f"'{stage}'" for stage, out in zip(self.stages, outside, strict=True) if out]:
                listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
                said.append(f"The matrix is reducible: some stages ({listed}) {fault}.")
        if found.period > 1:
            said.append(
                f"The matrix is periodic: the stage structure cycles every {found.period} steps and never "
                "settles. λ and the stable structure are averages over the cycle."
            )
        return said

    def result(self, title: str, step: str) -> Result:
        """The analysis of this one matrix, whose time unit is `step`."""
        entries, growth = self.entry_table(), self.spectrum.growth
        finding = f"The stage matrix has λ = {format_number(growth, 5)} per {step}."
        if entries["elasticity"].notna().any():
            top = entries.loc[entries["elasticity"].round(10).idxmax()]
            finding += f" Its greatest elasticity, {top['elasticity']:.3g}, is to {entry_in_words(top)}."
        return Result(
            "matrix",
            title,
            {"lambda_matrix": Metric(growth, label=f"the stage matrix's growth per {step}")},
            {"matrix_stages": self.stage_table(), "matrix_entries": entries},
            [*self.notes, *self.cautions()],
            [finding],
            shown=("matrix_stages", "matrix_entries"),
        )


def entry_in_words(entry: pd.Series) -> str:
    if entry["from"] == entry["to"]:
        return f"staying in '{entry['from']}'"
    return f"the entry from '{entry['from']}' to '{entry['to']}'"
