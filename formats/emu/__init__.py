"""The EMU Speech Database Management System's files: SSFF tracks, the bundles that they make, and annotations."""
