//! What can be a key.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use crate::bytes::hash_bytes;

/// A key whose hash is the same on every platform and in every version, unlike [`core::hash::Hash`].
///
/// Integers of up to 64 bits hash by value, so `7u8` and `7i64` are one key. Strings and byte
/// strings hash their bytes with wyhash final3, so `"a"` and `b"a"` are one key.
///
/// ```
/// #[derive(PartialEq, Eq)]
/// struct Endpoint(String, u16);
///
/// impl mphf::Key for Endpoint {
///     fn fingerprint(&self, seed: u64) -> u64 {
///         self.0.fingerprint(self.1.fingerprint(seed))
///     }
/// }
/// ```
pub trait Key: Eq + Sync {
    /// Reduces the key to 64 bits, which need not look random. Equal keys must give equal results.
    /// Unequal keys should not, and if they do under one seed they must not under most others.
    fn fingerprint(&self, seed: u64) -> u64;
}

macro_rules! integer_keys {
    ($($integer:ty)*) => {$(
        impl Key for $integer {
            #[inline(always)]
            fn fingerprint(&self, seed: u64) -> u64 {
                *self as u64 ^ seed
            }
        }
    )*};
}
integer_keys!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

impl Key for [u8] {
    #[inline]
    fn fingerprint(&self, seed: u64) -> u64 {
        hash_bytes(self, seed)
    }
}

macro_rules! byte_keys {
    ($([$($generics:tt)*] $type:ty, $key:ident => $bytes:expr;)*) => {$(
        impl<$($generics)*> Key for $type {
            #[inline]
            fn fingerprint(&self, seed: u64) -> u64 {
                let $key = self;
                <[u8]>::fingerprint($bytes, seed)
            }
        }
    )*};
}
byte_keys! {
    [] str, key => key.as_bytes();
    [] String, key => key.as_bytes();
    [] Vec<u8>, key => key;
    [const N: usize] [u8; N], key => key;
    [] u128, key => &key.to_le_bytes();
    [] i128, key => &key.to_le_bytes();
}

impl<K: Key + ?Sized> Key for &K {
    #[inline(always)]
    fn fingerprint(&self, seed: u64) -> u64 {
        K::fingerprint(self, seed)
    }
}

impl<K: Key + ?Sized> Key for Box<K> {
    #[inline(always)]
    fn fingerprint(&self, seed: u64) -> u64 {
        K::fingerprint(self, seed)
    }
}
