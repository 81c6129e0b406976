//! Log tokens and the query plans that may rely on them.
