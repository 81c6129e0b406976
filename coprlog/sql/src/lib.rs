//! SQL over coprlog stores, on DataFusion and Ballista.
