//! The coprlog archive as a library: compressed, indexed, exactly searchable logs.
