"""The commands. Each reads its input, calls the library once, and prints or saves the outcome."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import sca_opt
from sca_opt.cli import EXIT_INFEASIBLE, EXIT_NO_DESIGN, terminal
from sca_opt.cli import options as o
from sca_opt.cli.delivery import Delivery
from sca_opt.cli.groups import (
    Modelling,
    Output,
    Reading,
    ReadingWithLimits,
    Simulating,
    Solving,
    Workers,
    with_groups,
)
from sca_opt.cli.idle_options import Command
from sca_opt.cli.importing import import_station
from sca_opt.cli.templates import new
from sca_opt.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@contextmanager
def _working_on(files: list[Path]) -> Iterator[None]:
    """Name the file in errors that arise after it was read."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{files[0]}: {problem}" for problem in error.problems) from None
    except KeyboardInterrupt:
        print("Stopped before there was a result.", file=sys.stderr)
        raise typer.Exit(EXIT_NO_DESIGN) from None


def _design(path: Path | None, network: Any) -> Any:
    from sca_opt.io.reading import read_design

    return path and read_design(path, network)


def _study_given_design(
    study: Callable[..., Any],
    doing: str,
    file: list[Path],
    design: Path | None,
    reading: Reading,
    out: Output,
    **options: Any,
) -> None:
    """Run a study of given sizes and deliver its result. `doing` labels the progress bar."""
    delivery = Delivery(out, [*file, *(reading.rules or ()), design])
    with terminal.showing_count(doing) as progress:
        network = reading.read(file)
        sizes = _design(design, network)
        if "time_limit" in options:
            options["time_limit"] = terminal.time_left(options["time_limit"])
        with _working_on(file):
            result = study(network, sizes, progress=progress, **options)
    delivery.deliver(result)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sca-opt {sca_opt.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Size corridors and stairs at least cost, so that almost nobody finds one full.

    Try: sca-opt new > b.toml && sca-opt solve b.toml

    Exit status: 0 a result, 2 bad input, 3 proven infeasible, 4 stopped with no design.
    """


app.command(cls=Command)(new)
app.command("import", cls=Command)(import_station)


@app.command(cls=Command)
@with_groups
def solve(
    file: o.File,
    solving: Solving,
    simulating: Simulating,
    reading: ReadingWithLimits,
    out: Output,
    method: o.Method = "exact",
    time_limit: o.TimeLimit = None,
    start: Annotated[Path | None, Option(metavar="RESULT", help="A design to beat.")] = None,
    budget: Annotated[
        float | None, Option(metavar="COST", help="Find the least blocking that this buys.")
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Save the final master as .lp or .mps.")
    ] = None,
    safe: Annotated[bool, Option("--safe", help="Find a design that holds in simulation.")] = False,
    replications: Annotated[
        int, Option(metavar="N", help="Runs that confirm a safe design.")
    ] = 400,
) -> None:
    """Find the cheapest design, and prove it."""
    delivery = Delivery(out, [*file, *(reading.rules or ())])
    settings = simulating.settings(replications)
    if budget is not None and (safe or start or export or method != "exact"):
        raise InputError("--budget does not go with --safe, --start, --export or --method")
    network = reading.read(file)
    first, problem = _design(start, network), solving.problem(network)
    with _working_on(file), terminal.showing_rounds() as progress:
        shared: dict[str, Any] = solving.arguments | {
            "progress": progress,
            "time_limit": terminal.time_left(time_limit),
        }
        if budget is not None:
            result = sca_opt.least_blocking(problem, budget, **shared)
        else:
            result = sca_opt.solve(
                problem, method=method, start=first, safe=safe and settings, export=export, **shared
            )
    delivery.deliver(result)
    raise typer.Exit(terminal.exit_status([result]))


@app.command(cls=Command)
@with_groups
def evaluate(
    file: o.File,
    modelling: Modelling,
    reading: ReadingWithLimits,
    out: Output,
    design: o.Design = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Stop, and leave the verdict open.")
    ] = None,
) -> None:
    """Show GEM's figures for given sizes."""

    def study(network: Any, sizes: Any, **options: Any) -> Any:
        return sca_opt.evaluate(modelling.problem(network), sizes, **options)

    _study_given_design(study, "Evaluating", file, design, reading, out, time_limit=time_limit)


@app.command(cls=Command)
@with_groups
def headroom(
    file: o.File,
    reading: ReadingWithLimits,
    out: Output,
    design: o.Design = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Stop with the largest factor so far.")
    ] = None,
) -> None:
    """Find how much more demand given sizes take, and where the limit is."""
    _study_given_design(
        sca_opt.headroom, "Scaling demand", file, design, reading, out, time_limit=time_limit
    )


@app.command(cls=Command)
@with_groups
def evacuate(
    file: o.File,
    reading: ReadingWithLimits,
    out: Output,
    design: o.Design = None,
    replications: Annotated[int, Option(metavar="N", help="Runs, if delays are drawn.")] = 100,
    seed: Annotated[int, Option(metavar="N", help="Seed of the delays.")] = 0,
) -> None:
    """Find how long the occupants take to leave, with given sizes."""
    options = {"replications": replications, "seed": seed}
    _study_given_design(sca_opt.evacuate, "Evacuating", file, design, reading, out, **options)


@app.command(cls=Command)
@with_groups
def compare(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One or more instances.")],
    solving: Solving,
    simulating: Simulating,
    reading: ReadingWithLimits,
    out: Output,
    time_limit: o.TimeLimit = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Add the safe design, and simulate all three.")
    ] = False,
    replications: Annotated[int, Option(metavar="N", help="Runs of each design.")] = 400,
    heuristics: Annotated[
        list[str] | None,
        Option(
            "--heuristic",
            metavar="FILE.py[:NAME]",
            help="Run its function of an Oracle too. Repeatable.",
        ),
    ] = None,
) -> None:
    """Set the exact method against coordinate search, and your own heuristics."""
    from sca_opt.studies.heuristics.loading import named_heuristics

    delivery = Delivery(out, [*files, *(reading.rules or ())], is_of_one_design=False)
    settings = simulating.settings(replications)
    others = named_heuristics(heuristics or ())
    networks, problems, comparisons = [], list[str](), []
    for file in files:
        try:
            networks.append(reading.read(file))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    for file, network in zip(files, networks, strict=True):
        problem = solving.problem(network)
        with _working_on([file]), terminal.showing_rounds() as progress:
            comparison = sca_opt.compare(
                problem,
                time_limit=time_limit,
                simulate=simulate and settings,
                progress=progress,
                heuristics=others,
                **solving.arguments,
            )
        comparisons.append(replace(comparison, name=network.name or file.stem))
        if any(result.stop_reason == "interrupted" for result in comparison.results.values()):
            break
    delivery.deliver(comparisons)
    raise typer.Exit(terminal.exit_status(comparison.exact for comparison in comparisons))


@app.command(cls=Command)
@with_groups
def simulate(
    file: o.File,
    simulating: Simulating,
    reading: ReadingWithLimits,
    out: Output,
    design: o.Design = None,
    replications: Annotated[int, Option(metavar="N", help="Independent runs.")] = 30,
) -> None:
    """Simulate given sizes, beside GEM's figures."""
    options = {"replications": replications, **vars(simulating)}
    _study_given_design(sca_opt.simulate, "Simulating", file, design, reading, out, **options)


@app.command(cls=Command)
@with_groups
def sweep(
    file: o.File,
    solving: Solving,
    reading: Reading,
    out: Output,
    epsilon: Annotated[
        list[str] | None, Option(metavar="VALUES", help="Thresholds; a range is geometric.")
    ] = None,
    stall_risk: Annotated[
        list[str] | None,
        Option(metavar="VALUES", help="Limits on the stall risk; a range is geometric."),
    ] = None,
    demand: Annotated[
        list[str] | None,
        Option(metavar="VALUES", help="Factors on all arrival rates.  [default: 1]"),
    ] = None,
    costs: Annotated[
        list[str] | None,
        Option("--cost", metavar="NAME=VALUES", help="Factors on costs, by name or pattern."),
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Keep finished points here, and resume from it.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on Dask.")] = None,
    workers: Workers = None,
    method: o.Method = "exact",
    time_limit: Annotated[float | None, Option(metavar="S", help="For each point.")] = None,
) -> None:
    """Solve over ranges of threshold, stall risk, demand and cost.

    VALUES is a list such as 0.5,1,2 or a range FIRST:LAST:COUNT; a repeated option adds to it. With
    --output or --report, an interrupted sweep resumes when the same command is run again.
    """
    from sca_opt.studies.sweep.cluster import dask_cluster

    delivery = Delivery(out, [*file, *(reading.rules or ()), checkpoint], is_of_one_design=False)
    network = reading.read(file)
    grid: dict[str, Any] = {
        "epsilon": o.parse_axis("--epsilon", epsilon, True),
        "stall_risk": o.parse_axis("--stall-risk", stall_risk, True),
        "demand": o.parse_axis("--demand", demand or ["1"]),
        "costs": o.parse_costs(costs or []),
    }
    target = next(iter(delivery.paths), None)
    saved = checkpoint or (target and target.with_name(f"{target.name}.checkpoint"))
    with ExitStack() as stack:
        executor = stack.enter_context(dask_cluster(scheduler)) if scheduler else None
        table = sca_opt.sweep(
            network,
            **grid,
            **solving.arguments,
            models=solving.models or (),
            method=method,
            time_limit=time_limit,
            executor=executor,
            workers=workers,
            checkpoint=saved,
            progress=stack.enter_context(terminal.showing_count("Solving")),
        )
        is_lost = not getattr(executor, "is_alive", True)
    delivery.deliver(table)
    if not table.complete:
        what = f"The scheduler at {scheduler} was lost" if is_lost else "Interrupted"
        how = "run the same command to resume" if saved else "with --checkpoint it could resume"
        print(f"{what}; {how}.", file=sys.stderr)
    elif saved and not checkpoint:
        saved.unlink()
    statuses = {point.status for point in table.points}
    if not table.complete or not statuses & {"optimal", "feasible"}:
        raise typer.Exit(EXIT_INFEASIBLE if statuses == {"infeasible"} else EXIT_NO_DESIGN)
