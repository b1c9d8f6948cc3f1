"""Surfaces and graphs, whatever they depict."""
