"""Schedules: which check runs next. One module each."""
