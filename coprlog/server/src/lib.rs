//! Live ingest and the search page of the coprlog archive.
