"""`baftwin replay`"""

from adapters.files.options import TableOptions
from api.cli._options import Cells, Config, Layers, Out, Params, Plot, TableFiles, with_table_options
from api.cli._terminal import progress, say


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
    """Run the twin over recorded sensor readings.

    Writes, at every time in the table, each output with its 90% band (_low, _high) and each sensor's status. The
    estimates are those that `serve` gives for the same readings on the data clock.
    """
    import numpy as np

    from adapters.files.tables import read_series
    from adapters.files.writing import check_writable
    from api.cli._results import Run, plot_runs, write_runs
    from api.cli._review import review
    from api.cli._setting import Setting

    check_writable(out, plot, inputs=[*files, config])
    setting = Setting.load(config, params, cells, layers)
    series = read_series(files, table_options.in_zone(setting.plant.timezone))
    setting = setting.with_filters(series.source_names)
    default = review(series, setting)

    from twin.model import LIVE_SET
    from twin.runtime.clock import longest_step
    from twin.runtime.replay import schedule_rows
    from twin.runtime.table import notes_of, replay_to_tables
    from twin.runtime.tracker import Tracker

    parameters = setting.parameters(LIVE_SET)
    times = np.unique(series.times)
    tracker = Tracker(setting.plant, setting.twin, parameters)
    with progress("Replaying", len(times)) as done:
        rows = ((time, readings) for _, time, readings in series.messages(default))
        tables = replay_to_tables(tracker, schedule_rows(None, rows, longest_step(setting.plant)), times, done)
    say(*notes_of(tables))
    runs = {
        name: Run(times, table.columns(), series.at(times, name, default) if plot else {})
        for name, table in tables.items()
    }
    write_runs(out, runs, name_filters=any(series.source_names))
    if plot:
        names = ", ".join(file.name for file in files)
        caption = f"The twin's estimates from {names}, with parameters {parameters.name}. Shading is the 90% band."
        plot_runs(plot, "Replay", caption, runs)
