"""The first stage of reading: bytes to cells."""
