"""The tongue's live modifiers, which follow the armature or the shape keys: `shaping`, `volume` and then `contact`."""
