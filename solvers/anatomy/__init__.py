"""Fitting the template mouth to a speaker."""
