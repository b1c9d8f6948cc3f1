"""Cleaning trajectories: clock, gaps, spikes, filters, head motion and faulty coils."""
