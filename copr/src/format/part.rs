//! A part: a page that answers for a few thousand tokens.
//!
//! It holds their perfect hash function with signatures, then a stream. For each group of slots, the
//! stream has the slots' references and then their own lists.

use mphf::SignedMphf;
use succinct::BitReader;

use super::header::Header;
use super::rank_code::{Decoder, Reference};
use super::stream::{EncodedList, Stream, StreamWriter};
use crate::Result;
use crate::error::{OrMalformed, ensure};

/// A lookup steps over half a group's references on average, and a group's marks cost three bytes.
const GROUP_SLOTS: usize = 128;

/// The tokens of one part, in any order.
#[derive(Default)]
pub(crate) struct PartTokens {
    pub(crate) keys: Vec<u64>,
    /// For each key, the number of its list.
    pub(crate) lists: Vec<u32>,
}

impl PartTokens {
    pub(crate) fn with_capacity(tokens: usize) -> Self {
        Self { keys: Vec::with_capacity(tokens), lists: Vec::with_capacity(tokens) }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: u64, list: u32) {
        self.keys.push(key);
        self.lists.push(list);
    }
}

/// The bits by which a slot names a list.
#[derive(Clone, Copy)]
pub(crate) struct Name(u64);

impl Name {
    pub(crate) fn new((bits, width): (u64, u32), is_own: bool) -> Self {
        Self(bits << 8 | u64::from(width) << 1 | u64::from(is_own))
    }
}

/// The page of `tokens`, without its checksum. `names` and `list` go by the number of a list.
pub(crate) fn write<'a>(
    tokens: &PartTokens,
    signature_bits: u8,
    names: &[Name],
    list: impl Fn(u32) -> EncodedList<'a>,
) -> Vec<u8> {
    const DISTINCT: &str = "a part's keys are distinct, and the signature's width was checked";
    let mut page = Vec::with_capacity(tokens.keys.len() * 4);
    let builder = mphf::Builder::new().gamma(1.0).parallel(false);
    builder.write_signed(&tokens.keys, signature_bits.into(), &mut page).expect(DISTINCT);
    let function = SignedMphf::open(&page).expect(DISTINCT);
    let mut by_slot = vec![0; tokens.keys.len()];
    for (slot, &number) in function.as_mphf().get_batch(&tokens.keys).zip(&tokens.lists) {
        by_slot[slot.expect(DISTINCT)] = number;
    }

    let mut stream = StreamWriter::default();
    let mut own = [0; GROUP_SLOTS];
    for group in by_slot.chunks(GROUP_SLOTS) {
        let mut own_count = 0;
        stream.mark();
        for &number in group {
            let Name(name) = names[number as usize];
            stream.bits.write(name >> 8, name as u32 >> 1 & 63);
            own[own_count] = number;
            own_count += name as usize & 1;
        }
        stream.mark();
        own[..own_count].iter().for_each(|&number| stream.push_list(list(number)));
    }
    stream.finish(&mut page);
    page
}

/// Where the list of a slot is.
pub(crate) enum Location<'a> {
    Own(Stream<'a>, bic::Reader<'a>),
    Shared(u32),
}

/// A view of a part's page.
pub(crate) struct Part<B>(SignedMphf<B>);

impl<B: AsRef<[u8]>> Part<B> {
    pub(crate) fn open(page: B) -> Result<Self> {
        SignedMphf::open(page).map(Self).or_malformed("perfect hash function")
    }

    /// The slot of `key`, if its signature matches.
    #[inline]
    pub(crate) fn slot(&self, key: u64) -> Option<usize> {
        self.0.get(key)
    }

    pub(crate) fn locate(&self, slot: usize, header: &Header, decoder: &Decoder) -> Result<Location<'_>> {
        let (stream, group) = (self.stream(header)?, slot / GROUP_SLOTS);
        let mut codes = BitReader::at(stream.bits, stream.mark(2 * group)?);
        let own_before = decoder.skip(&mut codes, slot % GROUP_SLOTS).or_malformed("list reference")?;
        if let Reference::Shared(rank) = read_reference(&mut codes, header, decoder)? {
            return Ok(Location::Shared(rank));
        }
        let mut lists = stream.lists_at(2 * group + 1)?;
        (0..own_before).try_for_each(|_| lists.skip()).or_malformed("posting list")?;
        Ok(Location::Own(stream, lists))
    }

    /// Checks all of the part, and gives its number of tokens.
    pub(crate) fn verify(&self, header: &Header, decoder: &Decoder) -> Result<usize> {
        self.0.verify().or_malformed("perfect hash function")?;
        ensure(self.0.signature_bits() == u32::from(header.signature_bits), "number of signature bits")?;
        let (stream, slots) = (self.stream(header)?, self.0.len());
        stream.verify_marks(2 * slots.div_ceil(GROUP_SLOTS))?;
        for (group, first) in (0..slots).step_by(GROUP_SLOTS).enumerate() {
            let (mut codes, mut own) = (BitReader::at(stream.bits, stream.mark(2 * group)?), 0);
            for _ in 0..GROUP_SLOTS.min(slots - first) {
                own += usize::from(read_reference(&mut codes, header, decoder)? == Reference::Own);
            }
            ensure(codes.position() == stream.mark(2 * group + 1)?, "stream positions")?;
            stream.verify_lists(2 * group + 1, own)?;
        }
        Ok(slots)
    }

    #[inline]
    fn stream(&self, header: &Header) -> Result<Stream<'_>> {
        Stream::open(self.0.get_ref().as_ref(), self.0.byte_len(), header.max_posting)
    }
}

#[inline]
fn read_reference(codes: &mut BitReader<&[u8]>, header: &Header, decoder: &Decoder) -> Result<Reference> {
    let exists =
        |found: &Reference| !matches!(found, Reference::Shared(rank) if *rank >= header.shared_lists);
    decoder.read(codes).filter(exists).or_malformed("list reference")
}
