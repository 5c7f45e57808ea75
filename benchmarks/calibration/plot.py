"""Coverage against the number of failures, one panel for each group of cases."""

from matplotlib.figure import Figure

from benchmarks.calibration.cases import FAILURES
from benchmarks.calibration.coverage import LEVEL, mean_and_error


def save(results, path):
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    figure.suptitle("Coverage of 95% intervals: Lifecast (solid, ± 2 standard errors) and plug-in (dashed)")
    for axes, (group, cases) in zip(figure.subplots(2, 2).flat, results.items(), strict=True):
        axes.axhline(100 * LEVEL, color="black", linewidth=0.8)
        for name, tallies in cases.items():
            means, errors = zip(*(mean_and_error(tally.ours) for tally in tallies), strict=True)
            drawn = axes.errorbar(
                FAILURES, [100 * mean for mean in means], [200 * error for error in errors], marker=".", label=name
            )
            plug_in = [100 * mean_and_error(tally.plug_in)[0] for tally in tallies]
            axes.plot(FAILURES, plug_in, "--", color=drawn.lines[0].get_color(), linewidth=1)
        axes.set(title=group, xscale="log", xlabel="failures in the sample", ylabel="coverage, %", ylim=(0, 101))
        axes.set_xticks(FAILURES, map(str, FAILURES))
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.14), fontsize="small", frameon=False)
    figure.savefig(path, dpi=100)
