//! The window join gives what the plain join does, and tries only the pairs in the window.

use crate::common::{Random, Scratch, time};

pub const WINDOWS: &[&str] = &[
    "b.ts > a.ts AND b.ts <= a.ts + INTERVAL '10 seconds'",
    "b.ts >= a.ts AND b.ts < a.ts + INTERVAL '10 seconds'",
    "b.ts BETWEEN a.ts - INTERVAL '3 seconds' AND a.ts + INTERVAL '2 seconds'",
    "a.ts < b.ts AND a.ts > b.ts - INTERVAL '4 seconds'",
    "a.ts + INTERVAL '2 seconds' <= b.ts AND INTERVAL '5 seconds' + a.ts >= b.ts - INTERVAL '1 second'",
    "b.ts - a.ts > INTERVAL '0 seconds' AND b.ts - a.ts <= INTERVAL '5 seconds'",
    "a.ts - b.ts BETWEEN INTERVAL '1 second' AND INTERVAL '2500 milliseconds'",
    "b.ts > a.ts + INTERVAL '9 seconds' AND b.ts < a.ts",
    "b.ts >= a.ts AND b.ts < a.ts + INTERVAL '1 day' AND b.ts <= a.ts + INTERVAL '1 second' AND a.line <> b.line",
    "b.ts > a.ts - INTERVAL '1 day' AND b.ts < a.ts - INTERVAL '23 hours 59 minutes 55 seconds' + INTERVAL '1 day'",
];

const SAME_KEY: &str = "field(a.text, 'k') = field(b.text, 'k')";

/// Out of order, with equal times, a hot key, and lines that lack a key or a time.
pub fn events(random: &mut Random, lines: usize, seconds: usize) -> String {
    let line = |_| {
        let key = random.pick(&["k=hot", "k=hot", "k=hot", "k=hot", "k=a", "k=b", "k=", "none"]);
        format!("{} {key}\n", time(random.below(2 * seconds) as i64 * 500))
    };
    "k=hot\nk=a\n".to_string() + &(0..lines).map(line).collect::<String>()
}

/// One row for each kind of join, which sums up its rows.
pub fn every_kind(on: &str) -> String {
    let both = "count(*), sum(coalesce(a.line, 7777) * coalesce(b.line + 1, 5555))";
    let selects = [
        format!("{both} FROM logs a JOIN logs b ON {on}"),
        format!("{both} FROM logs a LEFT JOIN logs b ON {on}"),
        format!("{both} FROM logs a RIGHT JOIN logs b ON {on} AND a.line % 5 > 0"),
        format!("{both} FROM logs a FULL JOIN logs b ON {on} AND (a.line + b.line) % 3 = 0"),
        format!("count(*), sum(a.line) FROM logs a WHERE EXISTS (SELECT 1 FROM logs b WHERE {on})"),
        format!("count(*), sum(a.line) FROM logs a WHERE NOT EXISTS (SELECT 1 FROM logs b WHERE {on})"),
        format!(
            "count(*), sum(a.line) FROM logs a WHERE line < 9 OR EXISTS (SELECT 1 FROM logs b WHERE {on})"
        ),
        format!("count(*), sum(b.line) FROM logs a RIGHT SEMI JOIN logs b ON {on}"),
        format!("count(*), sum(b.line) FROM logs a RIGHT ANTI JOIN logs b ON {on}"),
    ];
    let selects: Vec<_> =
        selects.iter().enumerate().map(|(index, rest)| format!("SELECT {index} AS q, {rest}")).collect();
    selects.join(" UNION ALL ") + " ORDER BY q"
}

#[test]
fn every_form_of_bound_and_kind_of_join_equals_the_plain_join() {
    let (scratch, mut random) = (Scratch::new(), Random(3));
    (0..3).for_each(|file| scratch.add(&format!("{file}.log"), events(&mut random, 70, 150)));
    let keys = [
        SAME_KEY,
        "a.line > 0",
        "(field(a.text, 'k') IS NOT DISTINCT FROM field(b.text, 'k'))",
        "a.name = b.name AND a.line % 2 = b.line % 2",
    ];
    for (index, window) in WINDOWS.iter().enumerate() {
        for key in [SAME_KEY, keys[1 + index % 3]] {
            let sql = every_kind(&format!("{key} AND {window}"));
            let plan = scratch.text(&format!("EXPLAIN {sql}"), &[]);
            assert_eq!(plan.matches("WindowJoinExec").count(), 9, "{plan}");
            let partitions = (1 + index % 3).to_string();
            let answer = scratch.rows(&sql, &["--partitions", &partitions]);
            assert_eq!(answer, scratch.rows(&sql, &["--no-window-join"]), "{key} AND {window}");
        }
    }
}

#[test]
fn windows_that_are_not_a_fixed_length_stay_plain_joins() {
    let scratch = Scratch::with(events(&mut Random(4), 20, 100));
    for window in [
        "b.ts > a.ts",
        "b.ts > a.ts AND b.ts < a.ts + INTERVAL '1 month'",
        "(b.ts > a.ts OR b.ts < a.ts - INTERVAL '1 second')",
    ] {
        let plan = scratch.text(
            &format!("EXPLAIN SELECT count(*) FROM logs a JOIN logs b ON {SAME_KEY} AND {window}"),
            &[],
        );
        assert!(plan.contains("HashJoinExec") && !plan.contains("WindowJoinExec"), "{plan}");
    }
}

/// Many batches on each side, and a sort that spills.
#[test]
fn a_hot_key_costs_only_the_pairs_in_the_window() {
    let mut random = Random(5);
    let mut seconds: Vec<(bool, i64)> =
        (0..60_000).map(|_| (random.below(10) > 0, random.below(200_000) as i64)).collect();
    // In a burst at one instant, no line is after another.
    seconds.extend([(true, 300_000); 20_000]);
    let line = |&(is_hot, second): &(bool, i64)| format!("{} k={is_hot}\n", time(second * 1000));
    let scratch = Scratch::with(seconds.iter().map(line).collect::<String>());

    seconds.sort_unstable();
    let up_to = |key, second| seconds.partition_point(|&event| event <= (key, second));
    let matches: Vec<_> =
        seconds.iter().map(|&(key, second)| up_to(key, second + 10) - up_to(key, second)).collect();
    let (pairs, alone) = (matches.iter().sum::<usize>(), matches.iter().filter(|&&count| count == 0).count());

    let sql = format!(
        "SELECT count(b.line), count(*) FROM logs a LEFT JOIN logs b ON {SAME_KEY} AND {}",
        WINDOWS[0]
    );
    let tight = ["--memory", "6M", "--partitions", "1"];
    assert_eq!(scratch.rows(&sql, &[]), [format!("{pairs},{}", pairs + alone)]);
    assert_eq!(scratch.rows(&sql, &tight), [format!("{pairs},{}", pairs + alone)]);
    assert!(scratch.counter("spill_count", &sql, &tight) > 0.0);
    assert!(scratch.counter("pairs_tried", &sql, &[]) < pairs as f64 * 1.01);
}

#[test]
fn a_window_too_full_for_the_memory_is_an_error() {
    let scratch = Scratch::with(format!("{} up\n", time(0)));
    let crowd = "(SELECT to_timestamp_nanos(value) AS ts FROM generate_series(1, 1000000))";
    let sql = format!(
        "SELECT count(*) FROM (SELECT to_timestamp_nanos(line) AS ts FROM logs) a JOIN {crowd} b ON {}",
        WINDOWS[0]
    );
    scratch.refuses(
        &sql,
        &["--memory", "32M", "--partitions", "1"],
        "one window of a join holds more than 16 MiB",
    );
    assert_eq!(scratch.rows(&sql, &[]), ["999999"]);
}

#[test]
fn a_reference_table_can_be_one_side() {
    let scratch =
        Scratch::with((0..100).map(|second| format!("{} up\n", time(second * 1000))).collect::<String>());
    scratch.write("deploys.csv", "build,started\nv1,2024-03-05 00:00:10\nv2,2024-03-05T01:01:38+01:00\n");
    let sql = "SELECT build, count(*) FROM deploys JOIN logs \
        ON ts >= started AND ts < started + INTERVAL '5 seconds' GROUP BY 1 ORDER BY 1";
    assert_eq!(scratch.rows(sql, &["--table", "deploys=deploys.csv"]), ["v1,5", "v2,2"]);
    assert_eq!(scratch.counter("pairs_tried", sql, &["--table", "deploys=deploys.csv"]), 7.0);
}
