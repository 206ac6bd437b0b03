"""What a plugin declares, a family or a test, and how plugins are found."""
