//! The answer to a query.

/// The postings that may match a query. Every posting that does match is among them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Candidates {
    /// The query gave the sketch nothing to go on, so any posting may match.
    All,
    /// These postings, in increasing order.
    Only(Vec<u32>),
}

impl Candidates {
    /// Whether `posting` may match.
    pub fn contains(&self, posting: u32) -> bool {
        match self {
            Self::All => true,
            Self::Only(postings) => postings.binary_search(&posting).is_ok(),
        }
    }

    /// Whether nothing can match.
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Only(postings) if postings.is_empty())
    }

    /// The candidates among the postings `0..count`, in increasing order.
    pub fn into_vec(self, count: u32) -> Vec<u32> {
        match self {
            Self::All => (0..count).collect(),
            Self::Only(mut postings) => {
                postings.truncate(postings.partition_point(|&posting| posting < count));
                postings
            }
        }
    }

    /// Keeps only those that are in `sorted` too.
    pub(crate) fn retain_in(&mut self, mut sorted: &[u32]) {
        let Self::Only(postings) = self else { return *self = Self::Only(sorted.to_vec()) };
        let bisect = sorted.len() / 8 > postings.len();
        postings.retain(|posting| {
            let smaller = if bisect {
                sorted.partition_point(|other| other < posting)
            } else {
                sorted.iter().take_while(|&other| other < posting).count()
            };
            sorted = &sorted[smaller..];
            sorted.first() == Some(posting)
        });
    }
}

/// A union under construction: loose postings at first, and a bit set once that is smaller.
pub(crate) struct Union {
    max_posting: u32,
    loose: Vec<u32>,
    words: Vec<u64>,
    ones: u64,
}

impl Union {
    pub(crate) fn new(max_posting: u32) -> Self {
        Self { max_posting, loose: Vec::new(), words: Vec::new(), ones: 0 }
    }

    pub(crate) fn add(&mut self, postings: &[u32]) {
        self.loose.extend_from_slice(postings);
        if self.words.is_empty() && self.loose.len() <= self.max_posting as usize / 32 {
            return;
        }
        self.words.resize(self.max_posting as usize / 64 + 1, 0);
        for posting in self.loose.drain(..) {
            let word = &mut self.words[posting as usize / 64];
            self.ones += !*word >> (posting % 64) & 1;
            *word |= 1 << (posting % 64);
        }
    }

    /// Whether nothing more can join.
    pub(crate) fn is_full(&self) -> bool {
        self.ones > u64::from(self.max_posting)
    }

    pub(crate) fn into_sorted(mut self) -> Vec<u32> {
        self.loose.sort_unstable();
        self.loose.dedup();
        for (index, mut word) in (0u32..).zip(self.words) {
            while word != 0 {
                self.loose.push(index * 64 + word.trailing_zeros());
                word &= word - 1;
            }
        }
        self.loose
    }
}
