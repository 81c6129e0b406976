//! The formats, and what log text may do in them.

use std::fs;
use std::io::Read;

use crate::common::Scratch;

const ALL: &str = "SELECT * FROM logs ORDER BY line";

fn awkward() -> Scratch {
    Scratch::with(b"caf\xe9\r\n2024-03-05T12:00:00.5Z \"a\",b\n\n\x1b[2J\x07\xe2\x80\xae\rx".to_vec())
}

#[test]
fn each_format_shows_the_same_rows() {
    let scratch = awkward();
    let csv = "name,line,ts,text\napp.log,1,,caf\u{fffd}\n\
        app.log,2,2024-03-05T12:00:00.500Z,\"2024-03-05T12:00:00.5Z \"\"a\"\",b\"\n\
        app.log,3,2024-03-05T12:00:00.500Z,\"\"\n\
        app.log,4,2024-03-05T12:00:00.500Z,\"\x1b[2J\x07\u{202e}\rx\"\n";
    assert_eq!(scratch.text(ALL, &["--format", "csv"]), csv);
    assert_eq!(
        scratch.text(
            "SELECT line, ts, text FROM logs WHERE line IN (1, 4) ORDER BY line",
            &["--format", "json"]
        ),
        "{\"line\":1,\"ts\":null,\"text\":\"caf\u{fffd}\"}\n\
         {\"line\":4,\"ts\":\"2024-03-05T12:00:00.500Z\",\"text\":\"\\u001b[2J\\u0007\u{202e}\\rx\"}\n"
    );
    assert_eq!(scratch.text(ALL, &["-o", "rows.parquet"]), "");
    assert_eq!(
        scratch.text("SELECT * FROM t ORDER BY line", &["--table", "t=rows.parquet", "--format", "csv"]),
        csv
    );
    assert_eq!(scratch.text("SELECT name, line FROM logs WHERE false", &["--format", "csv"]), "name,line\n");
}

#[test]
fn a_table_escapes_what_would_drive_a_terminal() {
    let table = awkward().text(
        "SELECT '\u{65e5}\u{672c}' AS w, line, field(text, 'x') AS x, text \
        FROM logs WHERE line IN (1, 4) ORDER BY line",
        &[],
    );
    let rows = [
        "w    | line | x    | text",
        "---- | ---- | ---- | -------------------------",
        "\u{65e5}\u{672c} |    1 | NULL | caf\u{fffd}",
        "\u{65e5}\u{672c} |    4 | NULL | \\u{1b}[2J\\u{7}\\u{202e}\\rx",
    ];
    assert_eq!(table.lines().collect::<Vec<_>>(), rows);
}

#[test]
fn csv_defuses_formulas_but_not_numbers() {
    let lines = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", " =A1", "-12.5", "+1e3", "a=b", "-inf", "x;=1"];
    let (scratch, sql) = (Scratch::with(lines.join("\n")), "SELECT text FROM logs ORDER BY line");
    let defused =
        ["'=1+1", "'+cmd", "'-2+3", "'@SUM(A1)", "' =A1", "-12.5", "+1e3", "a=b", "'-inf", "\"x;=1\""];
    assert_eq!(scratch.rows(sql, &[]), defused);
    assert_eq!(scratch.rows(sql, &["--exact"])[..9], lines[..9]);
    assert_eq!(scratch.text("SELECT -1 AS \"=x\"", &["--format", "csv"]), "'=x\n-1\n");
}

#[test]
fn a_file_is_replaced_only_by_a_whole_answer() {
    let scratch = Scratch::with("1\nx\n");
    scratch.write("out.csv", "old");
    scratch.refuses("SELECT CAST(text AS INT) FROM logs", &["-o", "out.csv"], "TRY_CAST");
    assert_eq!(fs::read_to_string(scratch.path("out.csv")).unwrap(), "old");
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 2);
    scratch.text("SELECT text FROM logs ORDER BY line", &["-o", "out.csv"]);
    assert_eq!(fs::read_to_string(scratch.path("out.csv")).unwrap(), "text\n1\nx\n");
    scratch.refuses(ALL, &["-o", "missing/out.csv"], "cannot write missing/out.csv");
}

/// The answer has no end within reach, so it must be streamed.
#[test]
fn rows_stream_until_the_pipe_closes() {
    let scratch = Scratch::with("a line\n".repeat(100));
    for format in ["table", "csv", "json"] {
        let sql = "SELECT text, value FROM logs, generate_series(1, 1000000000000)";
        let mut child = scratch.program().args(["archive", sql, "--format", format]).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 100_000]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
    }
}
