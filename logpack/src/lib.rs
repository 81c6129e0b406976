//! A lossless template-and-variable codec for blocks of log lines.
