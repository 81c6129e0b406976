use super::*;

/// Each file's lines with their own times.
type Logs = Vec<(String, Vec<(String, Option<i64>)>)>;

/// Files that grow by turns, cut anywhere, so that their lines are spread over many segments.
fn fill(fixtures: &[(&Fixture, AddOptions)], random: &mut Random) -> Logs {
    let logs: Logs = [900, 3, 0, 250, 40, 400]
        .iter()
        .enumerate()
        .map(|(file, &lines)| (format!("{file}.log"), random_lines(random, lines)))
        .collect();
    for round in 1..=4 {
        for (fixture, options) in fixtures {
            for (name, lines) in &logs {
                let text = joined(lines);
                fixture.write(name, &text.as_bytes()[..text.len() * round / 4]);
            }
            let _ = fixture.add_with(options);
        }
    }
    logs
}

#[derive(Debug, Default)]
struct Asked {
    pattern: String,
    inverts: bool,
    conditions: Vec<Condition>,
    span: Option<(i64, i64)>,
    context: (u64, u64),
    events: bool,
    most: Option<u64>,
    order: Order,
}

impl Asked {
    fn random(random: &mut Random, logs: &Logs) -> Self {
        let line = &random.pick(&logs[0].1).0;
        let snippet: String =
            line.chars().skip(random.below(line.len() + 1)).take(random.below(20)).collect();
        let patterns = [
            regex_syntax::escape(&snippet),
            String::new(),
            "ERROR|Job".into(),
            r"\bu7\b".into(),
            "(?i)GRÖ".into(),
            "^$".into(),
        ];
        let conditions = [
            "status>=500",
            "status=500",
            "user.id=u7",
            "status<0",
            "status!=200",
            "status>9007199254740992",
            "status<=499.5",
        ];
        let since = START + random.below(1500) as i64;
        let mut asked = Self {
            pattern: random.pick(&patterns).clone(),
            inverts: random.below(8) == 0,
            conditions: (0..random.below(5).saturating_sub(2))
                .map(|_| random.pick(&conditions).parse().unwrap())
                .collect(),
            span: (random.below(3) == 0).then(|| (since, since + random.below(400) as i64)),
            most: (random.below(5) == 0).then(|| random.below(30) as u64),
            ..Self::default()
        };
        match random.below(6) {
            0 => asked.context = (random.below(60) as u64, random.below(3) as u64),
            1 => asked.events = true,
            2 => asked.order = *random.pick(&[Order::Time, Order::TimeReversed]),
            _ => {}
        }
        asked
    }

    fn query(&self) -> Query {
        let pattern = Pattern::regex(&self.pattern).unwrap();
        let mut query =
            if self.inverts { Query::new().not_matching(pattern) } else { Query::new().matching(pattern) };
        query = self.conditions.iter().cloned().fold(query, Query::condition);
        query = self
            .span
            .into_iter()
            .fold(query, |query, (since, until)| query.since(at(since)).until(at(until)));
        query = self
            .most
            .into_iter()
            .fold(query, Query::most_per_file)
            .context(self.context.0, self.context.1)
            .order(self.order);
        if self.events { query.whole_events() } else { query }
    }

    fn expected(&self, logs: &Logs) -> Vec<Found> {
        let (pattern, mut answer) = (Pattern::regex(&self.pattern).unwrap(), Vec::new());
        for (name, lines) in logs {
            let mut in_force = None;
            let judge = |(index, (text, own)): (usize, &(String, Option<i64>))| {
                in_force = own.or(in_force);
                let matches = pattern.is_match(text.as_bytes()) != self.inverts
                    && self.conditions.iter().all(|condition| condition.holds(text.as_bytes()))
                    && self.span.is_none_or(|(since, until)| {
                        in_force.is_some_and(|time| (since..until).contains(&time))
                    });
                (name.clone(), index as u64 + 1, text.clone(), in_force, matches)
            };
            let all: Vec<Found> = lines.iter().enumerate().map(judge).collect();
            let mut matches: Vec<usize> = (0..all.len()).filter(|&line| all[line].4).collect();
            if self.order != Order::Files {
                matches.sort_by_key(|&line| all[line].3);
            }
            if self.order == Order::TimeReversed {
                matches.reverse();
            }
            let continues = |line: usize| {
                lines[line].1.is_none() && (all[line].3.is_some() || lines[line].0.starts_with([' ', '\t']))
            };
            let mut is_shown = vec![false; all.len()];
            for &line in matches.iter().take(self.most.unwrap_or(u64::MAX) as usize) {
                let (mut start, mut end) = (
                    line.saturating_sub(self.context.0 as usize),
                    all.len().min(line + 1 + self.context.1 as usize),
                );
                while self.events && start > 0 && continues(start) {
                    start -= 1;
                }
                while self.events && end < all.len() && continues(end) {
                    end += 1;
                }
                is_shown[start..end].fill(true);
            }
            answer.extend(
                all.into_iter().zip(is_shown).filter_map(|(line, is_shown)| is_shown.then_some(line)),
            );
        }
        if self.order != Order::Files {
            answer.sort_by_key(|line| line.3);
        }
        if self.order == Order::TimeReversed {
            answer.reverse();
        }
        answer
    }
}

#[test]
fn answers_equal_the_oracle_with_and_without_each_index() {
    let (mut random, plain, indexed) = (Random::new(4), Fixture::new(), Fixture::new());
    let logs = fill(&[(&plain, AddOptions::default()), (&indexed, with_field_indexes())], &mut random);
    indexed.store.compact(&CompactOptions::default()).unwrap();
    let mut lines = 0;
    for _ in 0..250 {
        let asked = Asked::random(&mut random, &logs);
        let (query, expected) = (asked.query().threads(1 + random.below(3)), asked.expected(&logs));
        assert_eq!(plain.search(&query.clone().with_times()), expected, "{asked:?}");
        assert_eq!(plain.search(&query.clone().with_times().without_indexes()), expected, "{asked:?}");
        let places =
            |lines: Vec<Found>| lines.into_iter().map(|line| (line.0, line.1, line.4)).collect::<Vec<_>>();
        lines += expected.len();
        assert_eq!(places(indexed.search(&query.without_text())), places(expected), "{asked:?}");
    }
    assert!(lines > 20_000);
}

#[test]
fn shares_add_up_and_context_by_time_misses_no_match() {
    let (mut random, fixture) = (Random::new(5), Fixture::new());
    fill(&[(&fixture, AddOptions::default())], &mut random);
    let (query, sorted) = (regex("ERROR|Job"), |mut lines: Vec<Found>| {
        lines.sort();
        lines
    });
    let whole = sorted(fixture.search(&query.clone().with_times()));
    assert_eq!(
        sorted(
            (0..3)
                .flat_map(
                    |share| fixture.search(&query.clone().with_times().share(share, 3).order(Order::Any))
                )
                .collect()
        ),
        whole
    );
    for order in [Order::Time, Order::TimeReversed] {
        let mut matches = sorted(fixture.search(&query.clone().order(order).context(2, 1).whole_events()));
        matches.retain(|line| line.4);
        matches.dedup();
        assert_eq!(matches, whole);
    }
    let sampled = fixture.search(&query.sample(0.5)).len();
    assert!((whole.len() / 4..whole.len() * 3 / 4).contains(&sampled));
}

#[test]
fn each_index_removes_blocks_and_a_limit_stops_early() {
    let fixture = Fixture::new();
    let line = |n: i64| {
        format!(
            "ts={} n={} m={} id=k{:x}\n",
            at(START + n),
            n % 7 * 1000 + n % 2 * 2 + i64::from(n == 1500),
            n % 50,
            n * 7919
        )
    };
    fixture.write("a.log", (0..3000).map(line).collect::<String>());
    fixture.write("untimed.log", "no time\n");
    let _ = fixture.add_with(&AddOptions {
        index_fields: vec!["m".into()],
        range_fields: vec!["n".into()],
        ..AddOptions::default()
    });
    let stats = |query: Query| {
        let mut search = fixture.store.snapshot().unwrap().search(&query.threads(1)).unwrap();
        (search.by_ref().map(|batch| batch.unwrap().lines().len()).sum::<usize>(), search.stats())
    };
    let having = |conditions: &[&str]| {
        conditions.iter().fold(Query::new(), |query, text| query.condition(text.parse().unwrap()))
    };
    for (query, lines, pruner) in [
        (regex(&format!(r"\bk{:x}\b", 1234 * 7919)), 1, Pruner::Sketch),
        (Query::new().since(at(START + 100)).until(at(START + 110)), 10, Pruner::Time),
        (having(&["m=2024"]), 0, Pruner::Values("m".into())),
        (having(&["n>7000"]), 0, Pruner::Extremes("n".into())),
        (having(&["n>=2001", "n<2002"]), 1, Pruner::RangeFilter("n".into())),
        (Query::new().names(fixture.names("un*")), 1, Pruner::Names),
    ] {
        let (found, stats) = stats(query);
        assert!(found == lines && stats.blocks_read <= 8, "{pruner}: {found} lines, {stats:?}");
        assert!(
            stats.steps.iter().any(|step| step.pruner == pruner && step.removed > stats.blocks / 2),
            "{pruner}: {stats:?}"
        );
        assert_eq!(stats.untimed_lines, u64::from(pruner == Pruner::Time));
    }
    assert_eq!(stats(regex("ts=").names(fixture.names("a.log")).most_per_file(2)).1.blocks_read, 1);
}

#[test]
fn a_pin_gives_the_same_snapshot_later() {
    let fixture = Fixture::new();
    fixture.write("a.log", "one\n");
    let _ = fixture.add();
    let pin = fixture.store.snapshot().unwrap().pin().unwrap();
    fixture.write("a.log", "one\ntwo\n");
    let _ = fixture.add();
    assert_eq!(fixture.store.snapshot_at(&pin).unwrap().stats().unwrap().lines, 1);
    assert!(fixture.store.snapshot_at(&pin[1..]).is_err());
}
