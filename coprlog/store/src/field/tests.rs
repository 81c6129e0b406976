use super::markers::Marker;
use super::*;

fn text(line: &str, path: &str) -> Option<String> {
    field(line.as_bytes(), path).map(|value| String::from_utf8(value.into_owned()).unwrap())
}

#[test]
fn fields_are_found_where_they_stand() {
    for (line, path, expected) in [
        (r#"{"a":{"x":[1,{"b":2}],"b":"}"},"b":3}"#, "a.b", Some("}")),
        (r#" { "a" : { "b" : 3 } , "b" : true }"#, "b", Some("true")),
        (r#"{"a":{"c":1},"a.b":2}"#, "a.b", Some("2")),
        (r#"{"a":1,"a":2}"#, "a", Some("1")),
        (r#"{"a":[1, 2]}"#, "a", Some("[1, 2]")),
        (r#"{"\u0061":"\ud83d\ude00\n\"\/\ud800"}"#, "a", Some("😀\n\"/\u{fffd}")),
        (r#"{"a":null}"#, "a", None),
        (r#"{"a":"null"}"#, "a", Some("null")),
        (r#"{"a":1,"b":12"#, "a", Some("1")),
        (r#"{"a":1,"b":12"#, "b", None),
        (r#"{"msg":"a=1 b"}"#, "a", None),
        (r#"{"msg":"{\"a\":1}"}"#, "msg.a", None),
        (r#"12:00 INFO {x} {"a":{"b":5}}"#, "a.b", Some("5")),
        ("12:00 INFO done a=1 b=x\r", "b", Some("x")),
        (r#"msg="a=1 \" b=2" b=3"#, "b", Some("3")),
        (r#""GET /x a=1" ba=2"#, "a", None),
        (r#"size=5" a= b=1"#, "a", Some("")),
        (r#"path="C:\data""#, "path", Some(r"C:\data")),
    ] {
        assert_eq!(text(line, path).as_deref(), expected, "{path} in {line}");
    }
}

#[test]
fn numbers_compare_exactly() {
    let ascending = [
        &["-1e30"][..],
        &["-9007199254740993"],
        &["-9007199254740992"],
        &["-1.5", "-15e-1"],
        &["-0.05"],
        &["0", "-0", "0.000", "0e9"],
        &["0.05", "5e-2", "0.050"],
        &["0.5"],
        &["7", "007", "+7", "7.0", "0.7E1"],
        &["10", "1e1"],
        &["10.01"],
        &["9223372036854775807"],
        &["9223372036854775808"],
    ];
    let ranked: Vec<_> = ascending
        .iter()
        .enumerate()
        .flat_map(|(rank, equal)| {
            equal.iter().map(move |text| (rank, Number::parse(text.as_bytes()).unwrap()))
        })
        .collect();
    for (rank, number) in &ranked {
        assert!(Number::parse(number.to_plain().unwrap().as_bytes()).unwrap().compare(number).is_eq());
        for (other_rank, other) in &ranked {
            assert_eq!(number.compare(other), rank.cmp(other_rank), "{number:?} {other:?}");
            assert_eq!(number.canonical() == other.canonical(), rank == other_rank);
            assert!(rank > other_rank || number.truncated() <= other.truncated());
        }
    }
    for text in ["", "-", "1.", ".5", "1e", "1.2.3", "0x10", "1e99999999999", "12ms"] {
        assert!(Number::parse(text.as_bytes()).is_none(), "{text}");
    }
}

#[test]
fn conditions_follow_the_kind_of_their_value() {
    for (condition, line, expected) in [
        ("n=400", "n=4e2", true),
        ("n == 400", r#"{"n":"400.0"}"#, true),
        ("n=7", "n=007", false),
        ("n=007", "n=007", true),
        ("n>6", "n=007", true),
        ("n>6", "n=many", false),
        ("n!=6", "n=many", true),
        ("n!=6", "m=6", false),
        ("day>=2024-03-01", "day=2024-03-05", true),
        (r#"msg = "a \"b\"""#, r#"msg="a \"b\"""#, true),
        ("msg='a b'", r#"msg="a b""#, true),
    ] {
        assert_eq!(
            condition.parse::<Condition>().unwrap().holds(line.as_bytes()),
            expected,
            "{condition} on {line}"
        );
    }
    for text in ["status", "=5", "a!5", "a=>5", "a<>5"] {
        assert!(text.parse::<Condition>().is_err(), "{text}");
    }
}

#[test]
fn only_unusual_spellings_are_marked_at_any_offset() {
    for (text, expected) in [
        (r#"n=4e2"#, &[Marker::Exponent][..]),
        (r#"id=a1e5,"n":-1.5E+3}"#, &[Marker::Exponent]),
        (r#""\u0075""#, &[Marker::NeedlessEscape]),
        (r#"id=9f4e21 "\u003cb\u00e9" 1e5x"#, &[]),
    ] {
        for (before, after) in (0..70).flat_map(|before| [(before, 0), (before, 40)]) {
            let padded = format!("{}{text}{}", " ".repeat(before), " ".repeat(after));
            assert_eq!(Marker::all_in(padded.as_bytes()).collect::<Vec<_>>(), expected, "{padded}");
        }
    }
}
