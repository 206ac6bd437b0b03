"""Labels of time to a regular grid."""
