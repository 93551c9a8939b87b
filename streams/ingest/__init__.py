"""From files to topics: admitted to a spool, sorted there, and published."""
