//! What becomes a variable, as seen through a block's templates.

mod common;

use common::encode;
use logpack::{Decoder, Options};

fn templates(text: &[u8], options: &Options) -> Vec<(String, u64)> {
    let templates = Decoder::new().templates(&encode(text, options)).unwrap();
    templates.into_iter().map(|(template, count)| (String::from_utf8(template).unwrap(), count)).collect()
}

/// The one template of lines in which `{}` counts up.
fn template_of(line: &str, options: &Options) -> String {
    let text: String = (1000..1500).map(|number| line.replace("{}", &number.to_string()) + "\n").collect();
    let [(template, 500)] = &templates(text.as_bytes(), options)[..] else { panic!("several templates") };
    template.clone()
}

#[test]
fn the_default_rules_find_times_numbers_and_ids() {
    for (line, expected) in [
        ("2024-05-01T12:00:01.250Z took {}ms\r", "<*>T<*>Z took <*>ms"),
        ("from 10.0.0.1:{} at 0x1f, drift=-0.5", "from <*>:<*> at 0x<*>, drift=<*>"),
        ("utf8 req-123e4567-e89b-12d3-a456-42661417{} deadbeef{}", "utf8 req-<*> <*>"),
        (r#"{"n":{},"ok":true}"#, r#"{"n":<*>,"ok":true}"#),
        ("\tat a.b.Main.run(Main.java:{})", "\tat a.b.Main.run(Main.java:<*>)"),
    ] {
        assert_eq!(template_of(line, &Options::default()), expected);
    }
}

#[test]
fn delimiters_decide_what_a_word_is() {
    let options = Options::default().delimiters(b" =");
    assert_eq!(template_of("n={} file=/tmp/part-7.log took 30ms", &options), "n=<*> file=<*> took <*>");
}

#[cfg(feature = "patterns")]
#[test]
fn a_pattern_makes_variables_and_a_bad_one_is_named() {
    let options = Options::default().variable_pattern(r"\w+@\w+");
    assert_eq!(template_of("mail {} to ann@home", &options), "mail <*> to <*>");
    let error = logpack::Encoder::new(&options.variable_pattern("(")).unwrap_err();
    assert!(matches!(error, logpack::Error::Pattern { pattern, .. } if pattern == "("));
}

#[test]
fn the_commonest_comes_first_in_plain_text_too() {
    let found = templates(b"a 1\nb 007\nb 2\n\nb 3", &Options::default());
    assert_eq!(found, [("b <*>".into(), 3), (String::new(), 1), ("a <*>".into(), 1)]);
    assert_eq!(templates(b"", &Options::default()), []);
}

#[test]
fn a_line_longer_than_a_part_counts_once() {
    let text = [&vec![b'.'; 5 << 20][..], b"\nshort 1\nshort 2\n"].concat();
    let counts: Vec<_> = templates(&text, &Options::default()).into_iter().map(|found| found.1).collect();
    assert_eq!(counts, [2, 1]);
}

#[test]
fn a_string_in_base_64_is_one_variable_and_a_path_is_not() {
    let templates = |text: &str| {
        logpack::Decoder::new().templates(&common::encode(text.as_bytes(), &Options::default())).unwrap()
    };
    for (line, template) in [
        ("key=q/Xw+3hZtLm/kP9aVbN+Qe/uYsDf7Gh== ok", "key=<*>== ok"),
        ("GET /download/Zx-b4TqW_mK2rVcJ-aHs_LpQd/file", "GET /download/<*>/file"),
        ("at com/sun/tools/Utf8Reader/readLine", "at com/sun/tools/<*>/readLine"),
    ] {
        assert_eq!(String::from_utf8_lossy(&templates(line)[0].0), template);
    }
}
