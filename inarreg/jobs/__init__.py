"""Each kind of job: its options, its work on a block, and its cube."""
