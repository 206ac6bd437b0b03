"""The built-in tests."""
