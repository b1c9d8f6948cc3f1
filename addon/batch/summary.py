"""A batch's outcomes as a table and as a page, the worst first."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from ...core.errors import ArtirigError
from ...formats import html, ownership, results
from ...formats.locking import folder_lock
from ...formats.outputs import replacing_all
from .discovery import SUMMARY_FILE

PAGE_FILE, TITLE = "index.html", "Artirig batch"
STATUSES = ("failed", "bad input", "waiting", "done", "skipped")
COLUMNS = ("file", "output", "status", "error_mm", "max_error_mm", "correlation", "duration_s", "speaker", "message")
LIST_COLUMNS = ("warnings", "companions")
PAGE_HEADINGS = ("Recording", "Status", "Remarks", "Error (mm)", "At worst (mm)", "Length (s)")
Outcome = dict[str, Any]


def refuse_foreign_files(folder: Path) -> None:
    """Refuses a folder in which another program's file has the name of the summary or of its page.

    These names are common, and that program may look for its file by them, so it is not even renamed. A summary that
    the user has only edited is kept under another name, like any output.
    """
    table, page = folder / SUMMARY_FILE, folder / PAGE_FILE
    is_foreign = {
        table: lambda: ownership.first_headings(table) != list(COLUMNS[:2]),
        page: lambda: TITLE not in page.read_text("utf-8", "replace"),
    }
    with folder_lock(folder):
        for path in (path for path, test in is_foreign.items() if path.is_file() and path.stat().st_size and test()):
            raise ArtirigError(path, "the batch would overwrite it", "Move it, or choose another output folder")


def worst_first(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return sorted(
        outcomes, key=lambda row: (STATUSES.index(row["status"]), -len(row["warnings"]), -(row["max_error_mm"] or 0))
    )


def status_counts(outcomes: Sequence[Outcome]) -> str:
    """Returns a text such as "1 failed, 12 done"."""
    counts = Counter(row["status"] for row in outcomes)
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])


def write(folder: Path, outcomes: Sequence[Outcome], endings: Sequence[str]) -> None:
    rows = worst_first(outcomes)
    with replacing_all(folder) as output:
        cells = (
            [
                *("" if row[name] is None else row[name] for name in COLUMNS),
                *(" | ".join(row[name]) for name in LIST_COLUMNS),
            ]
            for row in rows
        )
        results.write_table(output(SUMMARY_FILE), [*COLUMNS, *LIST_COLUMNS], cells)
        note = f"{status_counts(rows)}. The worst come first. The errors are how far the tongue strays from its coils."
        listing = html.table(PAGE_HEADINGS, [_page_cells(row, endings) for row in rows], words=3)
        output(PAGE_FILE).write_text(html.document(TITLE, html.tag("h1", TITLE), html.tag("p", note), listing), "utf-8")


def _page_cells(row: Outcome, endings: Sequence[str]) -> list[Any]:
    def link(ending: str) -> Any:
        return html.tag("a", ending[1:], href="./" + quote(row["output"] + ending, errors="surrogateescape"))

    links = [[link(ending), " "] for ending in endings] if row["status"] == "done" else []
    remarks = [row["message"].replace(row["file"], Path(row["file"]).name)] if row["message"] else row["warnings"]
    if len(remarks) > 1:
        remarks = [
            html.tag("details", html.tag("summary", f"{len(remarks)} warnings"), *(html.tag("p", t) for t in remarks))
        ]
    numbers = [None if row[name] is None else f"{row[name]:.2f}" for name in ("error_mm", "max_error_mm", "duration_s")]
    status = html.tag("strong", row["status"]) if STATUSES.index(row["status"]) < 2 else row["status"]
    name = row["output"]
    if row["status"] == "skipped":
        name = str(PurePosixPath(name).with_name(Path(row["file"]).name))
    if row["companions"]:
        links.append([f"with {', '.join(row['companions'])}"])
    return [[name, html.tag("div", links, class_="note")], status, remarks, *numbers]
