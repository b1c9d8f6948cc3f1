"""The tongue's live modifiers, after its armature or shape keys: `shaping`, `contact` and `volume`."""
