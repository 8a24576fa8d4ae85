"""`primawave replay`: runs the detector on record files."""

import argparse
from pathlib import Path

from edge.cli.terminal import complain, printable
from edge.errors import InputError
from edge.node.config import load_config
from edge.profiles import PROFILE_NAMES, load_profile
from edge.records.find import find_records
from edge.records.options import add_read_arguments, read_options
from edge.study.replay.batch import Note, Page, Request, replay_all
from edge.study.replay.reports import Shelf
from edge.web.report.wording import LANGUAGES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="record files, folders or zip archives")
    parser.add_argument(
        "--config", type=Path, help="apply a site's profile, alarm and actions; no output is touched"
    )
    parser.add_argument(
        "--profile", metavar="NAME|FILE", help=f"{', '.join(PROFILE_NAMES)}, or your own file"
    )
    parser.add_argument("--json", action="store_true", help="every message, one JSON object a line")
    parser.add_argument(
        "--report",
        nargs="?",
        const=Path(),
        type=Path,
        metavar="FOLDER|FILE.html",
        help="write a one-page report of each record's earthquake (default: to the current folder)",
    )
    parser.add_argument("--language", choices=LANGUAGES, help="of the report (default: the site's, or en)")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="records replayed at once (default: one a core)"
    )
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config) if args.config else None
    request = Request(
        profile=config.load_profile(args.profile) if config else load_profile(args.profile or "default"),
        config=config,
        as_json=args.json,
        reports=args.report is not None,
        language=args.language or (config.web.language if config and config.web else "en"),
    )
    if (
        args.report is not None
        and args.report.is_file()
        and args.report.suffix.lower() not in (".html", ".htm")
    ):
        raise InputError(
            f"--report takes a folder or an .html file, not {args.report}; put it after the records"
        )
    # Checked here and not by argparse, so that `--report RECORD` gets the hint above.
    if not args.files:
        hint = f"; --report took {args.report} for its folder, so put it after the records"
        raise InputError("name at least one record FILE" + (hint if args.report and args.report.name else ""))
    found = find_records(args.files, read_options(args), lambda line: complain(f"passed over {line}"))
    shelf = Shelf(args.report) if request.reports else None
    status = 0
    for output in replay_all(found, request, args.jobs):
        if isinstance(output, InputError):
            complain(output)
            status = 2
        elif isinstance(output, Note):
            complain(output.text)
        elif isinstance(output, Page):
            assert shelf is not None
            line = f"report: {shelf.put(output.record_name, output.html)}"
            complain(line) if args.json else print(printable(line))
        else:
            print(output if args.json else printable(output))
    return status
