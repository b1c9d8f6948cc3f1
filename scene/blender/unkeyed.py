"""Keeping the user's unkeyed changes to animated properties, which Blender drops when it evaluates the animation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from .channels import curves_of

ANIMATED_KINDS = ("objects", "shape_keys", "materials", "cameras", "lights", "worlds", "scenes")


@contextmanager
def keeping_unkeyed_changes() -> Iterator[None]:
    """Gives all properties that an active action animates their values back after the block."""
    owners = (owner for kind in ANIMATED_KINDS for owner in getattr(bpy.data, kind) if owner.animation_data)
    channels = (channel for owner in owners for channel in curves_of(owner, owner.animation_data))
    before = {channel: channel.value for channel in channels if channel.exists}
    try:
        yield
    finally:
        layer: Any = bpy.context.view_layer
        layer.update()
        for channel, value in before.items():
            if channel.value != value:
                channel.set(value)
