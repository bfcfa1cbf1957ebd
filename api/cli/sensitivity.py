"""`baftwin sensitivity`"""

from typing import Annotated

import typer

from api.cli._analysis import Row, Scheduler, parse_settings, workers_at, write_table
from api.cli._options import Cells, Config, Layers, Out, Params, Plot
from api.cli._terminal import progress, say
from twin.errors import InputError


def command(
    method: Annotated[
        str, typer.Option(metavar="src|morris|sobol", help="src: standardised regression on a Latin hypercube.")
    ] = "src",
    samples: Annotated[
        int | None, typer.Option(min=1, help="450 runs for src, 10 trajectories for morris, 128 points for sobol.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A parameter, a group or 'thesis': mu_AOB, gas:share=0.1, K_NH4:low=0.5,high=3. Repeatable.",
        ),
    ] = None,
    input: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A constant input: temperature=12. Repeatable.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=3650, help="Length of each run, whose last day is the result.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same samples.")] = 0,
    filter: Annotated[
        str | None, typer.Option(metavar="ID", help="The filter of --config; its first by default.")
    ] = None,
    out: Out = None,
    plot: Plot = None,
    params: Params = None,
    config: Config = None,
    cells: Cells = None,
    layers: Layers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank the parameters by their effect on the effluent and on N2O.

    By default, as in the thesis: its parameters over its ranges about fiat2019, at Seine Aval's mean inputs.
    """
    import numpy as np

    from adapters.files.writing import check_writable
    from api.cli._setting import Setting
    from twin.analysis.evidence import chosen_filter
    from twin.analysis.ranges import parameter_ranges
    from twin.analysis.sensitivity import LINEAR_ENOUGH, RANKED, THESIS_INPUTS, Experiment, design, sensitivity
    from twin.model.parameters import PUBLISHED_SET
    from twin.screening.inputs import CONTINUOUS

    check_writable(out, plot, inputs=[config])
    setting = Setting.load(config, params, cells, layers)
    spec = setting.plant.filters[chosen_filter(setting.plant, filter, {}) if filter else 0]
    base = setting.parameters(PUBLISHED_SET, spec)
    inputs = setting.assumed_inputs(spec, base) if config else dict(THESIS_INPUTS)
    for text in input or ():
        try:
            inputs |= parse_settings("--input", f":{text}", CONTINUOUS)[1]
        except InputError:
            raise InputError(f"--input is {text!r}; write NAME=NUMBER, with one of {', '.join(CONTINUOUS)}") from None
    wanted = dict(parse_settings("--vary", text, ("share", "low", "high")) for text in vary or ["thesis"])
    ranges = parameter_ranges(base, wanted)
    plan = design(method, len(ranges), samples, seed)

    say(f"{len(plan.points):,} runs of {days} days, varying {len(ranges)} parameters about {base.name}")
    experiment = Experiment.of(base, inputs, days, setting.twin.cells, setting.twin.layers)
    with workers_at(scheduler) as workers, progress("Simulating", len(plan.points), increments=True) as advance:
        found = sensitivity(experiment, base, ranges, plan, workers, advance)
    if found.failed:
        say(f"the solver could not follow {found.failed} of the runs, which are left out")
    if not found.indices:
        raise InputError("no output can be ranked: none varies, or too few runs have a result")
    if unranked := [name for name in RANKED if name not in found.indices]:
        say(f"not ranked, as they do not vary or too few runs give them a value: {', '.join(unranked)}")
    explained = {name: own["r_squared"][0] for name, own in found.indices.items() if "r_squared" in own}
    if curved := [f"{name} ({value:.2f})" for name, value in explained.items() if value < LINEAR_ENOUGH]:
        say(f"R² is under {LINEAR_ENOUGH} for {', '.join(curved)}; check their ranking with --method morris or sobol")

    names = list(ranges)
    rows: list[Row] = [
        {
            "output": output,
            "rank": rank,
            "parameter": names[at],
            "low": ranges[names[at]][0],
            "high": ranges[names[at]][1],
        }
        | {measure: float(values[at]) for measure, values in measures.items()}
        for output, measures in found.indices.items()
        for rank, at in enumerate(np.argsort(-np.abs(next(iter(measures.values()))), kind="stable"), 1)
    ]
    write_table(out, rows)
    if plot:
        from adapters.analysis_plots import ranking_chart
        from adapters.plots import write_page

        caption = f"Method {method}: {found.runs:,} runs of {days} days about {base.name}. Whiskers are 95% intervals."
        write_page(plot, "Sensitivity", caption, {"": ranking_chart(names, found.indices)})
