"""`baftwin simulate`"""

from adapters.files.options import TableOptions
from api.cli._options import Cells, Config, Layers, Out, Params, Plot, TableFiles, with_table_options
from api.cli._terminal import progress, say
from twin.errors import InputError, SolverError
from twin.signals import INPUTS, OUTPUTS


@with_table_options
def command(
    files: TableFiles,
    table_options: TableOptions,
    out: Out = None,
    plot: Plot = None,
    params: Params = None,
    config: Config = None,
    cells: Cells = None,
    layers: Layers = None,
) -> None:
    """Run the model alone over a table of inputs in time.

    The run starts from the steady state of the first row, and a row's inputs hold until the next. The parameter set is
    fiat2019 by default.

    An empty or impossible cell holds the last usable value. With no `backwash` column, a daily backwash is spread
    evenly over the day.
    """
    from adapters.files.tables import read_series
    from adapters.files.writing import check_writable
    from api.cli._held_inputs import held_inputs
    from api.cli._results import Run, plot_runs, write_runs
    from api.cli._setting import Setting, default_source
    from api.cli._traces import from_series
    from twin.analysis.runs import check_length, simulate
    from twin.model.parameters import PUBLISHED_SET
    from twin.plant import PLANT
    from twin.records import iso
    from twin.screening.topology import Topology

    check_writable(out, plot, inputs=[*files, config])
    setting = Setting.load(config, params, cells, layers)
    series = read_series(files, table_options.in_zone(setting.plant.timezone))
    say(*series.notes)
    if not INPUTS.keys() & series.cells.keys():
        raise InputError(f"the table has none of the model's inputs: {', '.join(INPUTS)}")
    setting = setting.with_filters(series.source_names)
    default = default_source(setting.plant, series.source_names)
    owners = {name or default for name in series.source_names}
    specs = [spec for spec in setting.plant.filters if spec.id in owners]
    specs = specs or [spec for spec in setting.plant.filters if owners & {spec.battery, PLANT}]
    if not specs:
        raise InputError(f"no filter of the plant belongs to {', '.join(sorted(owners))}")

    runs, topology = {}, Topology(setting.plant, setting.parameters(PUBLISHED_SET))
    traces = from_series(series, default)
    for spec in specs:
        label = f"{spec.id}: " if len(specs) > 1 else ""
        parameters = topology.parameters[topology.index[spec.id]]
        times, inputs, notes = held_inputs(series, default, traces, topology, topology.index[spec.id])
        check_length(times, iso)
        say(*(label + note for note in notes))
        with progress(f"{label}Simulating", len(times), increments=True) as advance:
            try:
                outputs = simulate(times, inputs, parameters, progress=advance, **setting.run_options)
            except SolverError as error:
                raise InputError(f"{label}at {iso(times[error.row])}: {error}") from error
        readings = series.at(times, spec.id, default) if plot else {}
        runs[spec.id] = Run(times, {name: outputs[name] for name in OUTPUTS}, readings)
    write_runs(out, runs, name_filters=any(series.source_names))
    if plot:
        names = ", ".join(file.name for file in files)
        plot_runs(plot, "Simulation", f"The model alone, with parameters {parameters.name}, on {names}.", runs)
