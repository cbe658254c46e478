"""The manual's figures, most of them the paper's, drawn by gaptdi's engine into docs/figures."""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import gaptdi
from docs.primer_figure import primer
from gaptdi.present.figures import style
from gaptdi.present.figures import tdi as plots
from gaptdi.present.figures.repair import repair_figure
from tests.imputation import beatnotes

FOLDER = Path(__file__).parent / "figures"


def widened(gaps, **options):
    table = gaptdi.widen([f"{samples} samples" for samples in gaps], **options).summary
    return table.to_dict("records")


@style.styled
def widening():
    figure = Figure(figsize=(9, 6.5))
    panels = figure.subplots(2, 2)
    for column, variable in enumerate(("X1", "X2")):
        by_gap, by_order = panels[:, column]
        plots.draw_widening(
            by_gap, widened(range(1, 41), variable=variable, order="5,21,45"), "gap_s"
        )
        plots.draw_widening(
            by_order, widened((1, 10, 25), variable=variable, order=range(3, 102, 2)), "order"
        )
        by_gap.set_title(f"{variable} against the gap's length")
        by_order.set_title(f"{variable} against the order")
    return figure


@style.styled
def duty_cycles():
    figure = Figure(figsize=(9, 3.2))
    tables = {
        sampler: gaptdi.simulate(
            gaptdi.load_scenario("table1", set={"sampler": sampler}, realizations=2000)
        ).realizations
        for sampler in ("lisaglitch", "default")
    }
    for axes, gap_type in zip(
        figure.subplots(1, 3, sharey=True), ("planned", "unplanned", "all"), strict=True
    ):
        duties = [table[table.gap_type == gap_type].duty_cycle_pct for table in tables.values()]
        span = (min(map(min, duties)), max(map(max, duties)))
        for duty, sampler in zip(duties, tables, strict=True):
            axes.hist(
                duty, 30, range=span, histtype="step", linewidth=1.6, label=f"{sampler} sampler"
            )
        axes.set(title=f"{gap_type.capitalize()} gaps", xlabel="Telemetry duty cycle (%)")
        axes.locator_params(axis="x", nbins=4)
    axes.axvline(82, color=style.VERMILION, linestyle="--", label="requirement, 82%")
    figure.axes[0].set_ylabel("Missions")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def repair():
    """One second of all channels is lost from the tests' plain simulation."""
    gappy = beatnotes.with_gaps(beatnotes.simulate(16_000), [(beatnotes.CHANNELS, 8000, 4)])
    with tempfile.TemporaryDirectory() as folder:
        path = beatnotes.write_instrument(Path(folder, "gappy.h5"), gappy)
        return repair_figure(gaptdi.repair(path, out=Path(folder, "repaired.h5")))


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    figures = {
        "widening": widening(),
        "duty-cycles": duty_cycles(),
        "primer": primer(),
        "one-sample": plots.widen_figure(gaptdi.widen()),
        "repair": repair(),
    }
    for name, figure in figures.items():
        (FOLDER / f"{name}.png").write_bytes(style.render(figure, "png"))
        print(f"Wrote docs/figures/{name}.png")
