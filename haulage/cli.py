"""The `haulage` command. Each command imports what it needs when it runs, so help is immediate."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any

import click

from haulage.commands.flags import JsonOrFile
from haulage.commands.loading import loading
from haulage.commands.terminal import printable
from haulage.errors import Error, InputError
from haulage.service_commands import COMMANDS

NO_PLAN, BAD_INPUT = 1, 2


class _Failure(click.ClickException):
    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(printable(message))
        self.exit_code = exit_code  # type: ignore[misc]


@contextmanager
def _errors_in_one_line() -> Iterator[None]:
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        raise _Failure(" ".join(error.format_message().split()) + hint, BAD_INPUT) from None
    except Error as error:
        bad_input = isinstance(error, InputError) or error.status in (401, 403, 404)
        raise _Failure(str(error), BAD_INPUT if bad_input else NO_PLAN) from None
    except MemoryError:
        raise _Failure("This machine has too little memory for the problem.", NO_PLAN) from None


class _Commands(click.Group):
    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        with _errors_in_one_line():
            return super().make_context(*arguments, **keywords)

    def invoke(self, context: click.Context) -> Any:
        with _errors_in_one_line():
            return super().invoke(context)


@click.group(
    "haulage",
    cls=_Commands,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="haulage")
def main() -> None:
    """Decide what to ship where, with a plan and proved bounds at any moment."""
    # No solver gains from BLAS's threads, and starting them takes a tenth of a small solve's time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


_READING = {
    "--kind": ("KIND", "The kind of problem, where a sheet would be taken for another."),
    "--sheet": ("NAME", "The sheet to read, where a workbook holds several problems."),
    "--columns": ("JSON", """What headings mean, as in '{"Units sold": "demand"}'."""),
    "--fields": ("JSON", """Fields that the file lacks, as in '{"shortage_cost": 12}'."""),
    "--layout": (
        "LAYOUT",
        'Where the numbers stand: a name such as amounts_last, or {"cost": "B2:D3", ...}.',
    ),
    "--missing-days": ("skip|zero", "What a date means that a place lacks in a history."),
    "--missing-places": (
        "skip|unlimited|by_position",
        "What to do with a place that one table lacks.",
    ),
    "--minus-one": ("unlimited|zero", "What -1 means as a supply or a capacity."),
}


def _reading_options(command: Any) -> Any:
    for flag, (metavar, help) in reversed(_READING.items()):
        command = click.option(flag, metavar=metavar, help=help)(command)
    return command


def _together(*options: Any) -> Any:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


_solve_options = _together(
    click.option(
        "--algorithm",
        metavar="NAME",
        help="auto (the default), dual_forest, network_simplex, piecewise, signature, dual_stages, "
        "dual_simplex, generalized_simplex, branch_and_bound or site_search.",
    ),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Stop after this long."),
    click.option("--iteration-limit", type=int, metavar="N", help="Stop after so many iterations."),
    click.option("--relative-gap", type=float, metavar="GAP", help="Stop at this gap: 0.01 is 1%."),
    click.option(
        "--warm-start",
        metavar="RESULT",
        help="Start from a result saved as JSON or, with --url, from the job with this id.",
    ),
    click.option(
        "--changes",
        type=JsonOrFile(),
        help="Change the problem first: a list of changes in JSON, or a file that holds one.",
    ),
    click.option(
        "--compare-with-mean",
        is_flag=True,
        default=None,
        help="For random demand: also value the plan that is best for the mean demands.",
    ),
)
_api_key = click.option(
    "--api-key",
    envvar="HAULAGE_API_KEY",
    metavar="KEY",
    help="The service's key. HAULAGE_API_KEY keeps it out of the shell's history.",
)
_job_options = _together(
    click.option(
        "--name", metavar="NAME", help="The job's name on the service.  [default: the file's]"
    ),
    click.option(
        "--priority", type=click.Choice(["low", "normal", "high"]), help="Its place in the queue."
    ),
    click.option("--webhook", metavar="URL", help="Have the service send the ended job here."),
)


def _outputs(what: str) -> Any:
    return click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        type=click.Path(path_type=Path),
        metavar="OUT",
        help=f"Write the {what} to a .json, .csv, .xlsx or .txt file. May be repeated.",
    )


@main.command(short_help="Solve a problem, here or on a service.")
@click.argument("files", nargs=-1, metavar="FILE...")
@_solve_options
@_reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@_outputs("result")
@click.option("--url", metavar="URL", help="Solve on this service.")
@_api_key
@_job_options
def solve(
    files: tuple[str, ...],
    as_json: bool,
    outputs: tuple[Path, ...],
    url: str | None,
    api_key: str | None,
    **options: Any,
) -> None:
    """Solve the problem in FILE, and print the plan.

    FILE is JSON, CSV, TSV, aligned text, xlsx, DIMACS or npz, or - for standard input. Several
    files are the tables of one problem. Ctrl-C stops the solve and prints the best plan so far.

    Exits with 0 if there is a plan, 1 if there is none, and 2 for bad input.
    """
    with loading():
        from haulage.commands.solve import run

    if not files and not (url and options["warm_start"]):
        raise click.UsageError("Name the problem's file, or - for standard input.")
    given = {name: value for name, value in options.items() if value is not None}
    result = run(files, given, url, api_key, as_json, outputs)
    sys.exit(NO_PLAN if result.objective is None else 0)


@main.command(short_help="Solve scenarios of one problem on a service.")
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option(
    "--scenarios",
    type=JsonOrFile(),
    required=True,
    help="""A list of {"name", "changes"}, or an object from names to changes.""",
)
@_solve_options
@_reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the batch as JSON.")
@click.option("--url", required=True, metavar="URL", help="The service.")
@_api_key
@_job_options
def batch(
    files: tuple[str, ...], as_json: bool, url: str, api_key: str | None, **options: Any
) -> None:
    """Solve each scenario of the problem in FILE, or of the job in --warm-start, and list them.

    Ctrl-C stops them all. Exits with 0 if each has a result, even an infeasible one, with 1 if
    any failed or was cancelled, and with 2 for bad input.
    """
    from haulage.commands.batch import run

    if not files and not options["warm_start"]:
        raise click.UsageError("Name the problem's file, or a job in --warm-start.")
    given = {name: value for name, value in options.items() if value is not None}
    ended = run(files, given, url, api_key, as_json)
    sys.exit(0 if all(job.result_status for job in ended.jobs) else NO_PLAN)


@main.command(short_help="Show what differs between two results.")
@click.argument("results", nargs=-1, required=True, metavar="BEFORE AFTER")
@click.option("--json", "as_json", is_flag=True, help="Print the comparison as JSON.")
@_outputs("comparison")
@click.option("--url", metavar="URL", help="Compare jobs on this service.")
@_api_key
def compare(
    results: tuple[str, ...],
    as_json: bool,
    outputs: tuple[Path, ...],
    url: str | None,
    api_key: str | None,
) -> None:
    """Print the costs of BEFORE and AFTER side by side, and the shipments that moved.

    Each is a result saved as JSON or, with --url, a job's id. One job alone is compared with the
    job that it is based on.
    """
    from haulage.commands.compare import run

    if len(results) not in ((1, 2) if url else (2,)):
        raise click.UsageError("Name two saved results or, with --url, one or two jobs.")
    run(results, url, api_key, as_json, outputs)


@main.command(short_help="Show how a file is read, without solving it.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@_reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the preview as JSON.")
def preview(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Print what is understood of FILE: the kind, the totals, and the meaning of each column.

    Exits with 0, or with 2 for bad input.
    """
    from haulage.commands.preview import run

    run(files, options, as_json)


@main.command(short_help="Check a result, from its plan and its prices alone.")
@click.argument("problem", nargs=-1, required=True)
@click.argument("result")
@click.option("--changes", type=JsonOrFile(), help="The changes that it was solved with.")
@_reading_options
def verify(problem: tuple[str, ...], result: str, **options: Any) -> None:
    """Recompute both bounds of RESULT, a result saved as JSON, for the problem in PROBLEM.

    Exits with 0 if they hold, 1 if they do not, and 2 for bad input.
    """
    with loading():
        from haulage.commands.verify import run

    sys.exit(0 if run(problem, result, options) else 1)
