//! Files as tables.

use crate::common::Scratch;

const JOIN: &str =
    "SELECT owner, sum(cost) FROM logs JOIN hosts ON field(text, 'host') = id GROUP BY 1 ORDER BY 1";

fn scratch() -> Scratch {
    Scratch::with("host=007\nhost=7\nhost=007\nhost=-\nnothing\n")
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let scratch = scratch();
    let plain = "id,owner,cost\n007,Zo\u{eb},1.5\n7,Al,2\n";
    let utf16 = "\u{feff}"
        .encode_utf16()
        .chain(plain.replace(',', "\t").encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let objects =
        ["{\"id\":\"007\",\"owner\":\"Zo\u{eb}\",\"cost\":1.5}", r#"{"id":7,"owner":"Al","cost":2}"#];
    let files: [Vec<u8>; 8] = [
        plain.into(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        utf16,
        format!("sep=;\n{}", plain.replace(',', ";")).into(),
        format!("\n{},,,\n", plain.replace('\n', ",\n\n")).into(),
        plain.replace(',', " , ").into(),
        objects.join("\n").into(),
        format!("\u{feff}[\n{}\n]", objects.join(",\n")).into(),
    ];
    for file in files {
        scratch.write("hosts", &file);
        assert_eq!(
            scratch.rows(JOIN, &["--table", "hosts=hosts"]),
            ["Al,2.0", "Zo\u{eb},3.0"],
            "{}",
            file.escape_ascii()
        );
    }
}

#[test]
fn a_missing_field_is_neither_in_a_table_nor_not_in_it() {
    let scratch = scratch();
    scratch.write("t.csv", "id\n007\n");
    for (test, lines) in [("IN", ["1", "3"]), ("NOT IN", ["2", "4"])] {
        let sql = format!(
            "SELECT line FROM logs WHERE field(text, 'host') {test} (SELECT id FROM t) ORDER BY line"
        );
        assert_eq!(scratch.rows(&sql, &["--table", "t=t.csv"]), lines);
    }
}

#[test]
fn a_column_is_typed_only_beyond_doubt() {
    let scratch = scratch();
    scratch.write(
        "t.csv",
        "a,b,c,d,e,f\n-1,1.5,01,2024-03-05 12:00:00,99999999999999999999,01/02/2024\n,2,2,,1,\n",
    );
    let types = scratch
        .rows("SELECT arrow_typeof(a), arrow_typeof(b), c, d, e, f FROM t LIMIT 1", &["--table", "t=t.csv"]);
    assert_eq!(types, ["Int64,Float64,01,2024-03-05T12:00:00Z,99999999999999999999,01/02/2024"]);
    scratch.write("t.csv", "a;b\n1.200;1,5\n30;2\n");
    assert_eq!(scratch.rows("SELECT * FROM t LIMIT 1", &["--table", "t=t.csv"]), ["1.200,\"1,5\""]);
}

#[test]
fn a_bad_table_is_refused_by_name_and_line() {
    let scratch = scratch();
    for (bytes, cause) in [
        (&b"id,owner\n1,a\n2,Zo\xeb\n"[..], "hosts: line 3 is not UTF-8"),
        (b"id,owner\n1,a\n2,b,c\n", "hosts: line 3 has 3 cells"),
        (b"id,owner\n1,\"a\n2,b\n", "quote"),
        (b"id,id\n1,2\n", "two columns are named `id`"),
        (b"", "no header"),
        (b"{\"id\":1}\n{\"id\":", "line 2"),
        (b"[1,2]", "one object for each row"),
        (b"PAR1 and no more", "hosts: Parquet"),
    ] {
        scratch.write("hosts", bytes);
        scratch.refuses(JOIN, &["--table", "hosts=hosts"], cause);
    }
    scratch.write("good", "a\n1\n");
    scratch.refuses(JOIN, &["--table", "logs=good"], "logs already exists");
    scratch.refuses(JOIN, &["--table", "hosts=absent.csv"], "absent.csv: No such file");
    scratch.refuses(JOIN, &["--table", "hosts.csv"], "NAME=FILE");
}
