//! Times `coprlog-sql`, whole process, and prints Markdown.
//!
//! `sql_figures COPRLOG COPRLOG_SQL FOLDER_OF_LOGS`

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitCode};
use std::time::Instant;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const RUNS: usize = 5;

/// The ids that are looked up, and the most lines that one may be on.
const IDS: usize = 5;
const MOST_LINES_OF_AN_ID: usize = 20;

/// The smaller of the two sizes of the window join. There is a line each second.
const JOIN_ROWS: usize = 250_000;
const WINDOW_SECONDS: usize = 10;

struct Programs {
    coprlog: PathBuf,
    sql: PathBuf,
}

struct Timed {
    milliseconds: f64,
    answer: String,
}

fn run(command: &mut Command) -> Outcome<String> {
    let output = command.output().map_err(|why| format!("{command:?}: {why}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Programs {
    fn add(&self, store: &Path, logs: &Path) -> Outcome {
        run(Command::new(&self.coprlog).arg("add").arg(store).arg(logs)).map(drop)
    }

    fn rows(&self, store: &Path, sql: &str, flags: &[&str]) -> Outcome<String> {
        let csv = run(Command::new(&self.sql).arg(store).args([sql, "--format", "csv"]).args(flags))?;
        Ok(csv.split_once('\n').map_or("", |(_, rows)| rows).trim_end().into())
    }

    fn time(&self, store: &Path, sql: &str, flags: &[&str]) -> Outcome<Timed> {
        let (answer, mut times) = (self.rows(store, sql, flags)?, Vec::new());
        for _ in 0..RUNS {
            let start = Instant::now();
            self.rows(store, sql, flags)?;
            times.push(start.elapsed().as_secs_f64() * 1000.0);
        }
        Ok(Timed { milliseconds: median(times), answer })
    }

    /// Rare hexadecimal ids, chosen by their hashes and so without regard to speed.
    fn ids(&self, store: &Path) -> Outcome<String> {
        let sql = format!(
            r"SELECT id FROM (SELECT regexp_match(text, '(?-u:\b)[0-9a-f]{{16,40}}(?-u:\b)')[1] AS id FROM logs)
              WHERE id ~ '[a-f]' GROUP BY id HAVING count(*) <= {MOST_LINES_OF_AN_ID} ORDER BY md5(id) LIMIT {IDS}"
        );
        Some(self.rows(store, &sql, &[])?)
            .filter(|ids| !ids.is_empty())
            .ok_or("the logs hold no hexadecimal id".into())
    }

    fn one_id(&self, scratch: &Path, logs: &Path) -> Outcome {
        let store = scratch.join("corpus");
        self.add(&store, logs)?;
        let lines = self.time(&store, "SELECT count(*) FROM logs", &[])?;
        println!("`LIKE '%ID%'` in {} lines, median of {RUNS} runs of the whole process:\n", lines.answer);
        println!("| Id | Lines | Pushdown | `--no-pushdown` | Ratio |\n| --- | ---: | ---: | ---: | ---: |");
        let mut ratios = Vec::new();
        for id in self.ids(&store)?.lines() {
            let sql =
                format!("SELECT name, line, ts, text FROM logs WHERE text LIKE '%{id}%' ORDER BY name, line");
            let (on, off) = (self.time(&store, &sql, &[])?, self.time(&store, &sql, &["--no-pushdown"])?);
            if on.answer != off.answer {
                return Err(format!("pushdown changed the answer for {id}").into());
            }
            let (found, ratio) = (on.answer.lines().count(), off.milliseconds / on.milliseconds);
            println!(
                "| `{id}` | {found} | {:.1} ms | {:.0} ms | {ratio:.1}x |",
                on.milliseconds, off.milliseconds
            );
            ratios.push(ratio);
        }
        let start = self.time(&store, "SELECT 1", &[])?.milliseconds;
        println!(
            "\nThe median ratio is {:.1}x (target: at least 10x). `SELECT 1` takes {start:.1} ms.\n",
            median(ratios)
        );
        Ok(())
    }

    fn window_join(&self, scratch: &Path) -> Outcome {
        let sql = format!(
            "SELECT count(*) FROM logs a JOIN logs b ON field(a.text, 'ip') = field(b.text, 'ip')
             AND b.ts > a.ts AND b.ts <= a.ts + INTERVAL '{WINDOW_SECONDS} seconds'"
        );
        println!("A {WINDOW_SECONDS}-second self-join on an address that is on nine lines in ten:\n");
        println!("| Rows | Pairs | Time |\n| ---: | ---: | ---: |");
        let mut times = Vec::new();
        for rows in [JOIN_ROWS, 10 * JOIN_ROWS] {
            let (log, store) = (scratch.join(format!("{rows}.log")), scratch.join(rows.to_string()));
            let pairs = write_requests(&log, rows)?;
            self.add(&store, &log)?;
            let join = self.time(&store, &sql, &[])?;
            if join.answer != pairs.to_string() {
                return Err(format!("the join found {} pairs of {pairs}", join.answer).into());
            }
            println!("| {rows} | {pairs} | {:.0} ms |", join.milliseconds);
            times.push(join.milliseconds);
        }
        println!("\nTen times the rows take {:.1}x as long (target: at most 15x).", times[1] / times[0]);
        Ok(())
    }
}

/// Writes the log, and counts the pairs that the join must find.
fn write_requests(path: &Path, rows: usize) -> Outcome<usize> {
    let host = |row: usize| match (row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32 {
        draw if draw % 10 > 0 => 1,
        draw => 2 + draw / 10 % 250,
    };
    let mut log = BufWriter::new(File::create(path)?);
    for row in 0..rows {
        let (day, hour, minute, second) = (1 + row / 86_400, row / 3600 % 24, row / 60 % 60, row % 60);
        let time = format!("2024-03-{day:02}T{hour:02}:{minute:02}:{second:02}Z");
        writeln!(log, r#"{{"time":"{time}","ip":"192.0.2.{}","status":200}}"#, host(row))?;
    }
    log.flush()?;
    let later =
        |row: usize| (row + 1..rows).take(WINDOW_SECONDS).filter(|&other| host(other) == host(row)).count();
    Ok((0..rows).map(later).sum())
}

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let Ok([coprlog, sql, logs]) = <[PathBuf; 3]>::try_from(arguments) else {
        eprintln!("usage: sql_figures COPRLOG COPRLOG_SQL FOLDER_OF_LOGS");
        return ExitCode::from(2);
    };
    let (programs, scratch) =
        (Programs { coprlog, sql }, std::env::temp_dir().join(format!("sql-figures-{}", process::id())));
    let outcome = fs::create_dir(&scratch).map_err(Into::into).and_then(|()| {
        let outcome = programs.one_id(&scratch, &logs).and_then(|()| programs.window_join(&scratch));
        fs::remove_dir_all(&scratch)?;
        outcome
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("sql_figures: {error}");
            ExitCode::from(2)
        }
    }
}
