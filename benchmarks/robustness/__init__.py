"""What long runs cost: the journal, resuming, asynchronous workers and failing regions."""
