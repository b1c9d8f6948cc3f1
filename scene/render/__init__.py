"""Pictures of a mouth. They are made in temporary scenes, so that the user's scenes stay as they are."""
