"""Follows one gap through the stages of TDI, for `gaptdi widen`.

At each stored series on the way to a variable, it gives the exact gaps from the engine. Where they
apply, it sets beside them the paper's closed-form count and the lower bound of TDI-infinity.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import Telemetry, in_any_channel
from gaptdi.tdi import closed_form
from gaptdi.tdi.algebra import stored_series
from gaptdi.tdi.pipeline import Pipeline, fill
from gaptdi.tdi.settings import Setting
from gaptdi.tdi.variables import evaluations_of, lookup

# How many of the formula's stages lie behind each of the paper's series.
_DEPTH = {"eta": 1, "a": 2, "X1": 3, "Y1": 3, "Z1": 3}


@dataclass(frozen=True)
class StageGaps:
    """The gaps at one stage of TDI."""

    name: str
    gaps: Gaps
    closed_form: int | None = None
    """The samples missing by the paper's formula, where that covers this stage."""
    tdi_infinity: int | None = None
    """The fewest samples that any combination of these etas could miss, where that is known."""


def follow(pipeline: Pipeline, setting: Setting, telemetry: Telemetry) -> Iterator[StageGaps]:
    """The gaps after each stage. Series of one name, such as the six etas, are taken together."""
    covered = pipeline.beyond_closed_form(setting) is None
    raw = in_any_channel(telemetry)
    yield StageGaps("telemetry", raw, raw.samples if covered else None)
    if setting.order is None:
        return
    order, arms = setting.order, lookup(setting.variable).closed_form_arms
    filled = fill(telemetry, pipeline.fill_samples)
    engine = pipeline.propagators[order].engine(filled)
    if pipeline.tdi.group_delay:
        advanced = (engine.operand(channel) for channels in filled for channel in channels)
        yield StageGaps("group delay", Gaps.union(advanced))

    def by_formula(depth: int) -> int | None:
        if not covered:
            return None
        lengths = in_any_channel(filled).lengths
        return int(
            closed_form.through_stages(order, lengths, arms[:depth], pipeline.arm_samples).sum()
        )

    stages: dict[str, list[Gaps]] = {}
    for series in stored_series(pipeline.combinations(setting)):
        stages.setdefault(series.name, []).append(engine.operand(series))
    bound = None
    for name, parts in stages.items():
        gaps = Gaps.union(parts)
        if name == "eta" and len(gaps) == 1 and pipeline.beyond_the_paper() is None:
            bound = gaps.samples + closed_form.tdi_infinity(
                order, gaps.samples, pipeline.arm_samples
            )
        if name != setting.variable and not name.startswith("eta_"):
            yield StageGaps(name, gaps, by_formula(_DEPTH.get(name, len(arms))))
    final = pipeline.masks(telemetry)[pipeline.settings.index(setting)]
    # The bound is on a full set of three variables, which zeta or a lone path is not.
    is_tdi = not setting.variable.startswith("eta") and len(evaluations_of(setting.variable)) > 2
    yield StageGaps(setting.variable, final, by_formula(len(arms)), bound if is_tdi else None)
