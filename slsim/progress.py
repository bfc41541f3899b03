"""Watching long work: the progress bar on standard error, and the function that may interrupt it."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

Show = Callable[[float], None]
"""Takes the share of the work that is done, from 0 to 1."""

Poll = Callable[[], None]
"""Called many times a second during long work. It may raise to interrupt; a job's snapshot then stays valid."""

_DELAY_S = 0.5  # shorter work needs no bar
_PLAIN_WIDTH = 25


@contextmanager
def progress_bar(label: str, wanted: bool, remark: Callable[[], str] = str) -> Iterator[Show]:
    """Give a function that shows the share that is done. The bar appears once the work has lasted half a second.

    `remark` gives words to stand after it.
    """
    due = time.monotonic() + _DELAY_S
    bar: Show | None = None
    with ExitStack() as stack:

        def show(share: float) -> None:
            nonlocal bar
            if bar is None and wanted and time.monotonic() > due:
                bar = stack.enter_context((_terminal_bar if sys.stderr.isatty() else _plain_bar)(label, remark))
            if bar is not None:
                bar(share)

        yield show
        if bar is not None:
            bar(1.0)


@contextmanager
def _terminal_bar(label: str, remark: Callable[[], str]) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    words = TextColumn("{task.fields[remark]}", markup=False)
    with Progress(*columns, words, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        bar.console.show_cursor()  # or a killed process would leave it hidden
        task = bar.add_task(label, total=1.0, remark="")
        yield lambda share: bar.update(task, completed=share, remark=remark())


@contextmanager
def _plain_bar(label: str, remark: Callable[[], str]) -> Iterator[Show]:
    """A line that overwrites itself. It works in a notebook, where rich's bar would need ipywidgets."""
    shown = ""

    def show(share: float) -> None:
        nonlocal shown
        line = f"\r{label} [{'#' * round(share * _PLAIN_WIDTH):<{_PLAIN_WIDTH}}] {share:4.0%} {remark()}".rstrip(" ")
        line = line.ljust(len(shown))  # or the end of a longer one would stay
        if line != shown:
            print(shown := line, end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(file=sys.stderr, flush=True)
