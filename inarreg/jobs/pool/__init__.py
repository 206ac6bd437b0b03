"""One verdict for a whole panel."""
