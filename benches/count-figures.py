#!/usr/bin/env python3
"""Compares `coprlog count` with DuckDB: a count and a p99 by path, over a million JSON lines.

    benches/count-figures.py COPRLOG [--lines N] [--rounds N] [--scratch FOLDER]

COPRLOG is a release binary. It needs the Python package `duckdb`, and the program `zstd`.
It prints a Markdown table, and fails if the answers differ or `count` is less than 8 times as fast.
"""

import argparse
import csv
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

LEAST_SPEEDUP = 8
PERCENTILE_TOLERANCE = 0.01
OURS = "`coprlog count`"

RESOURCES = ["cart", "orders", "users", "items", "search", "login", "stock", "prices", "reviews", "images"]
PATHS = [
    f"/api/v{version}/{name}{verb}"
    for version in (1, 2)
    for name in RESOURCES
    for verb in ("", "/list", "/sync")
]
STATUSES = [200] * 90 + [304] * 4 + [404] * 3 + [500, 502, 503]


class Figures(NamedTuple):
    lines: int
    p99: float


Answer = dict[str, Figures]


def generate(log: Path, lines: int) -> None:
    """A few paths get most requests, and durations have a long tail."""
    pick, moment = random.Random(1), datetime(2024, 12, 15, tzinfo=UTC)
    paths = pick.choices(PATHS, weights=[1 / rank for rank in range(1, len(PATHS) + 1)], k=lines)
    with log.open("w") as out:
        for path in paths:
            moment += timedelta(milliseconds=pick.randrange(170))
            status = pick.choice(STATUSES)
            level = "error" if status >= 500 else "warn" if status >= 400 else "info"
            duration = pick.lognormvariate(2 + len(path) / 10, 1)
            out.write(
                f'{{"time":"{moment:%Y-%m-%dT%H:%M:%S}.{moment.microsecond // 1000:03}Z","level":"{level}",'
                f'"path":"{path}","status":{status},"duration":{duration:.2f},'
                f'"request":"{pick.getrandbits(64):016x}","user":{pick.randrange(50_000)}}}\n'
            )


def ask_coprlog(coprlog: Path, store: Path) -> Answer:
    question = ["--by", "path", "--stat", "p99:duration", "--format", "csv"]
    output = subprocess.run(
        [str(coprlog), "count", str(store), *question], check=True, capture_output=True, text=True
    )
    _header, *rows = csv.reader(output.stdout.splitlines())
    return {path: Figures(int(lines), float(p99)) for path, lines, p99 in rows}


def duckdb_questions(packed: Path) -> dict[str, Callable[[], Answer]]:
    """DuckDB runs in this process and is told the columns, so it pays neither to start nor to guess them."""
    connection = import_module("duckdb").connect()
    source = f"read_ndjson('{packed}', columns = {{path: 'VARCHAR', duration: 'DOUBLE'}})"

    def ask(function: str) -> Answer:
        sql = f"SELECT path, count(*), {function}(duration, 0.99) FROM {source} GROUP BY path"
        return {path: Figures(lines, p99) for path, lines, p99 in connection.execute(sql).fetchall()}

    return {
        f"DuckDB, `{function}`": partial(ask, function) for function in ("quantile_disc", "approx_quantile")
    }


def largest_error(answer: Answer, exact: Answer) -> float:
    """Of the percentiles. The paths and their counts must be equal."""
    if {path: row.lines for path, row in answer.items()} != {path: row.lines for path, row in exact.items()}:
        sys.exit("the counts differ")
    return max(abs(answer[path].p99 / row.p99 - 1) for path, row in exact.items())


def best_seconds(questions: dict[str, Callable[[], Answer]], rounds: int) -> dict[str, float]:
    """The questions take turns, so that a busy moment is shared."""
    best = dict.fromkeys(questions, float("inf"))
    for _ in range(rounds):
        for name, question in questions.items():
            start = time.perf_counter()
            question()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def compare(coprlog: Path, scratch: Path, lines: int, rounds: int) -> None:
    log, packed = scratch / f"{lines}.log", scratch / f"{lines}.log.zst"
    if not packed.exists():
        generate(log, lines)
        subprocess.run(["zstd", "-q", str(log)], check=True)
    store = scratch / f"{lines}.store"
    subprocess.run([str(coprlog), "add", str(store), str(log)], check=True, capture_output=True)

    questions: dict[str, Callable[[], Answer]] = {OURS: partial(ask_coprlog, coprlog, store)}
    questions.update(duckdb_questions(packed))
    exact = questions["DuckDB, `quantile_disc`"]()
    errors = {name: largest_error(question(), exact) for name, question in questions.items()}
    seconds = best_seconds(questions, rounds)

    print(f"{lines} lines, {log.stat().st_size / 1e6:.0f} MB, DuckDB {import_module('duckdb').__version__}\n")
    print("| Program | ms | To `count` | Largest error of a p99 |\n| --- | ---: | ---: | ---: |")
    for name, took in seconds.items():
        print(f"| {name} | {took * 1000:.0f} | {took / seconds[OURS]:.1f}x | {errors[name]:.2%} |")
    if errors[OURS] > PERCENTILE_TOLERANCE:
        sys.exit(f"a percentile is off by more than {PERCENTILE_TOLERANCE:.0%}")
    if min(took for name, took in seconds.items() if name != OURS) < LEAST_SPEEDUP * seconds[OURS]:
        sys.exit(f"count is less than {LEAST_SPEEDUP} times as fast as DuckDB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("coprlog", type=Path)
    parser.add_argument("--lines", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the files for the next run")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        compare(given.coprlog.resolve(), given.scratch or Path(temporary), given.lines, given.rounds)


if __name__ == "__main__":
    main()
