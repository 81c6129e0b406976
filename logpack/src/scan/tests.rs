use super::cpu::on_each_path;
use super::*;

fn text(len: usize) -> Vec<u8> {
    (0..len).map(|at| b"aAb[{\x01\x11B\xc1 \x11z"[(at * at + at / 7) % 12]).collect()
}

#[test]
fn every_position_is_found_at_any_length_on_every_path() {
    for bytes in (0..200).chain([1100, 2048]).flat_map(|len| [text(len), vec![MARK; len]]) {
        let expected: Vec<u32> =
            (5..).zip(&bytes).filter(|&(_, &byte)| byte == MARK).map(|(at, _)| at).collect();
        let mut lists = [Vec::new(), Vec::new(), Vec::new()];
        let mut unused = lists.iter_mut();
        on_each_path(|| Positions { bytes: &bytes, byte: MARK, offset: 5, found: unused.next().unwrap() });
        let paths = 3 - unused.len();
        lists[..paths].iter().for_each(|found| assert_eq!(*found, expected));
    }
}

/// What each path visits.
fn visited<'a, J: Job>(job: impl Fn(Box<dyn FnMut(usize) + 'a>) -> J) -> Vec<Vec<usize>> {
    let mut receivers = Vec::new();
    on_each_path(|| {
        let (sender, receiver) = std::sync::mpsc::channel();
        receivers.push(receiver);
        job(Box::new(move |at| sender.send(at).unwrap()))
    });
    receivers.into_iter().map(Vec::from_iter).collect()
}

#[test]
fn every_match_is_visited_in_either_case_on_every_path() {
    let all = text(300);
    for (len, needle) in (0..all.len()).flat_map(|len| [1, 2, 5].map(|own| (len, &all[len / 2..][..own]))) {
        let bytes = &all[..len];
        let is_match =
            |at: &usize| bytes[*at..].get(..needle.len()).is_some_and(|own| own.eq_ignore_ascii_case(needle));
        for found in visited(|visit| FoldedMatches { bytes, needle, visit }) {
            assert_eq!(found, Vec::from_iter((0..len).filter(is_match)));
        }
    }
}

#[test]
fn no_mark_beside_a_part_of_a_needle_is_left_out_on_any_path() {
    let all = text(300);
    for (len, needle) in
        (0..all.len()).flat_map(|len| [&b"ab"[..], b"b[{a", b"z\xc1 a"].map(|needle| (len, needle)))
    {
        let (templates, mut edge) = (&all[..len], EdgeBytes::default());
        edge.add(needle);
        let folded = templates.to_ascii_lowercase();
        let may_cross = |&at: &usize| {
            let after = folded.get(at + 2..).unwrap_or_default();
            let literal = after.split(|&byte| byte == MARK).next().unwrap_or_default();
            let goes_on = |rest: &[u8]| {
                after.starts_with(rest) || (literal.len() < after.len() && rest.starts_with(literal))
            };
            (1..needle.len()).any(|cut| folded[..at].ends_with(&needle[..cut]) || goes_on(&needle[cut..]))
        };
        for found in visited(|visit| Marks { edge, templates, visit }) {
            assert!(
                found.is_sorted_by(|one, next| one < next) && found.iter().all(|&at| templates[at] == MARK)
            );
            assert!(
                (0..len).filter(|&at| templates[at] == MARK).filter(may_cross).all(|at| found.contains(&at))
            );
        }
    }
}
