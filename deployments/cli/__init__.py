"""The `surtido` command. It imports a command's code only to run it, so that --help is quick."""

import argparse
import atexit
import gc
import io
import re
import sys
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from schemas.errors import BadInputError, SurtidoError, count
from schemas.plans import PLANS

_PLAN_LIST = "plans:\n" + "\n".join(f"  {name:<14}{about}" for name, about in PLANS.items())
_EXIT_STATUS = """exit status:
  0  done
  2  bad input, settings or usage
  1  anything else
Unless it is 0, nothing new is published, except when delivery fails after that."""
_OPENMP = "\nInstall OpenMP: libgomp1 on Debian or Ubuntu, libgomp on Fedora, libomp on macOS."


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the encoding.
    parser = command_line()
    options = vars(parser.parse_args(arguments))
    if (name := options.pop("command")) is None:
        parser.print_help(sys.stderr)
        return 2
    gc.set_threshold(100_000)  # At the usual rate, collecting takes a fifth of the imports' time.
    atexit.register(gc.freeze)  # Spares the last collection, of all that was imported.
    try:
        _command(name)(**options)
    except BadInputError as error:
        problems = "\n".join(f"  - {problem}" for problem in error.problems)
        _complain(f"Found {count(len(error.problems), 'problem')}:\n{problems}")
        return 2
    except (SurtidoError, OSError) as error:
        if options.get("verbose"):
            raise
        _complain(f"Error: {error}{_OPENMP if re.search('libg?omp', str(error)) else ''}")
        return 1
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return 1
    return 0


def _command(name: str) -> Callable[..., None]:  # noqa: C901  One case for each command.
    command: Callable[..., None]
    match name:
        case "backfill":
            from deployments.cli.commands.backfill import backfill as command
        case "check":
            from deployments.cli.commands.check import check as command
        case "demo":
            from deployments.cli.commands.demo import demo as command
        case "fetch":
            from deployments.cli.commands.fetch import fetch as command
        case "forget":
            from deployments.cli.commands.forget import forget as command
        case "history":
            from deployments.cli.commands.history import history as command
        case "init":
            from deployments.cli.commands.init import init as command
        case "review":
            from deployments.cli.commands.review import review as command
        case "run":
            from deployments.cli.commands.run import run as command
        case "serve":
            from deployments.cli.commands.serve import serve as command
        case "settle":
            from deployments.cli.commands.settle import settle as command
        case "simulate":
            from deployments.cli.commands.simulate import simulate as command
    return command


def _complain(text: str) -> None:
    print(text, file=sys.stderr)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2024-05-03") from None


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"surtido {version('surtido')}")
        parser.exit()


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="surtido",
        description="Turn stock and sales extracts into checked, published orders.\n"
        "To see it work: surtido demo",
        epilog=f"{_PLAN_LIST}\n\n{_EXIT_STATUS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, about: str, example: str, *shared: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=about,
            description=f"{about[0].upper()}{about[1:]}.",
            epilog=f"example:\n  surtido {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for argument in shared:
            sub.add_argument(argument, **_SHARED[argument])
        return sub

    about = "generate a sample workspace and plan it"
    demo = command("demo", about, "my-demo", "--set", "--verbose")
    demo.add_argument(
        "folder", metavar="DIR", type=Path, nargs="?", help="where (default: surtido-demo)"
    )
    demo.add_argument("--plan", choices=PLANS, default="purchase", help="(default: purchase)")

    about = "start a workspace: commented settings and blank templates of the tables"
    init = command("init", about, "my-company", "folder")
    init.add_argument("--plan", choices=PLANS, default="purchase", help="(default: purchase)")

    about = "fetch from the databases and remote folders into DIR/extracts, without planning"
    fetch = command("fetch", about, "my-company", "folder", "--date", "--set", "--verbose")
    fetch.add_argument(
        "--all", dest="in_full", action="store_true", help="all history and every file again"
    )

    about = "show how the extracts are read and what is wrong with them, changing nothing"
    check = command("check", about, "my-company", "folder", "--date", "--set")
    check.add_argument("--plan", choices=PLANS, help="(default: the plans that have data)")

    about = "make a plan and publish it in DIR/out/PLAN/DATE"
    example = "purchase my-company --date 2024-05-03 --set purchase.cover_days=7"
    run = command("run", about, example, "plan", "folder", "--date", "--set", "--verbose")
    run.add_argument(
        "--yes",
        action="store_true",
        help="approve the plan, or a hold that an earlier run reported for the same inputs, and "
        "deliver the order even if it changed",
    )
    run.add_argument(
        "--cancelled",
        action="store_true",
        help="with --yes: our orders that the ERP has never listed were cancelled",
    )

    about = "open the workbench, to review, change and approve the order"
    review = command("review", about, "my-company", "folder", "--host", "--set")
    review.add_argument("--port", metavar="N", type=_port, default=4300, help="(default: 4300)")
    review.add_argument("--no-browser", action="store_true", help="only print its address")

    about = "replan past dates with what was known then, into DIR/out/backfill"
    span = ("--from", "--to", "--set", "--verbose")
    command(
        "backfill",
        about,
        "purchase my-company --from 2024-04-01 --to 2024-04-30",
        "plan",
        "folder",
        *span,
    )

    about = "see what the purchase plan would have saved on your own past sales"
    command("simulate", about, "my-company --from 2024-01-01 --to 2024-06-30", "folder", *span)

    about = "take a wrong file's rows out of the store, and restore those that they replaced"
    forget = command("forget", about, 'my-company "sales 2024-05.csv"', "folder")
    forget.add_argument("file", metavar="FILE", help="its name in extracts")
    forget.add_argument(
        "--all-versions", action="store_true", help="not only its newest version (the default)"
    )

    about = "run the plans on their schedules, and on request from the Prefect UI"
    serve = command("serve", about, "my-company", "folder", "--host", "--set", "--verbose")
    serve.add_argument("--port", metavar="N", type=_port, default=4200, help="(default: 4200)")
    serve.add_argument("--pool", metavar="NAME", help="leave the runs to this work pool's workers")
    serve.add_argument(
        "--print-unit", action="store_true", help="only print a systemd unit for this command"
    )

    about = "list what was published and delivered, when, and from which inputs"
    history = command("history", about, "my-company --date 2024-05-03", "folder")
    history.add_argument("--plan", choices=PLANS, help="(default: all)")
    history.add_argument(
        "--date", dest="day", metavar="DATE", type=_date, help="(default: the last 30 dates)"
    )
    history.add_argument("--all", dest="everything", action="store_true", help="every date")

    about = "say what became of an order whose sending was cut short"
    example = "my-company mail:purchase-2024-05-03-acme-37036cd8 --lost"
    settle = command("settle", about, example, "folder")
    settle.add_argument("send", metavar="SEND", help="as the run or the history names it")
    answer = settle.add_mutually_exclusive_group(required=True)
    answer.add_argument("--arrived", dest="has_arrived", action="store_true", help="it stands")
    answer.add_argument(
        "--lost", dest="has_arrived", action="store_false", help="it may be sent again"
    )
    return parser


_SHARED: dict[str, dict[str, Any]] = {
    "plan": {"metavar": "PLAN", "choices": PLANS, "help": f"one of: {', '.join(PLANS)}"},
    "folder": {"metavar": "DIR", "type": Path, "help": "the workspace, which holds extracts/"},
    "--date": {
        "dest": "day",
        "metavar": "DATE",
        "type": _date,
        "help": "the morning to plan, as 2024-05-03 (default: today in the workspace's time zone)",
    },
    "--from": {
        "dest": "first",
        "metavar": "DATE",
        "type": _date,
        "required": True,
        "help": "the first day",
    },
    "--to": {
        "dest": "last",
        "metavar": "DATE",
        "type": _date,
        "required": True,
        "help": "the last day",
    },
    "--set": {
        "dest": "assignments",
        "metavar": "NAME=VALUE",
        "action": "append",
        "default": [],
        "help": "change a setting for this run only; may be repeated",
    },
    "--host": {"default": "127.0.0.1", "help": "(default: 127.0.0.1; others need a password)"},
    "--verbose": {"action": "store_true", "help": "show Prefect's log and full tracebacks"},
}
