//! The names of streams. None is ever a path on the server, but `extract` makes paths of them.

/// Why a client may not give a stream this name.
pub fn objection(name: &str) -> Option<&'static str> {
    if name.chars().any(char::is_control) {
        Some("it holds a control character")
    } else if name.split(['/', '\\']).any(|part| matches!(part, "" | "." | "..")) {
        Some("it must be a relative path, and no part of it may be empty, `.` or `..`")
    } else {
        None
    }
}

/// The stream in `folder` for a sender whose claimed name cannot be refused.
pub fn within(folder: &str, claimed: &str) -> String {
    let tame = |character: char| match character {
        '/' | '\\' => '_',
        _ if character.is_control() => '_',
        _ => character,
    };
    let name: String = claimed.chars().take(200).map(tame).collect();
    format!("{folder}/{}", if name.trim_matches('.').is_empty() { "unknown" } else { &name })
}

#[test]
fn no_name_leaves_its_folder() {
    for name in ["", ".", "..", "../a", "a/../../b", "/etc/passwd", "a\\..\\b", "a\nb", "a\0", "a//b"] {
        assert!(objection(name).is_some(), "{name:?}");
        let tamed = within("otlp", name);
        assert_eq!((objection(&tamed), tamed.matches('/').count()), (None, 1), "{name:?}");
    }
    assert_eq!(["web", "web/a..b.log", "größe 1"].map(objection), [None; 3]);
}
