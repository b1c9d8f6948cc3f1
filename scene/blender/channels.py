"""One animatable number of a data-block, and the F-curves that already animate it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from . import versions


@dataclass(frozen=True)
class Channel:
    """Element `index` of the property at the data `path` of the data-block `owner`."""

    owner: Any
    path: str
    index: int = 0

    @classmethod
    def of(cls, struct: Any, name: str, index: int = 0) -> "Channel":
        return cls(struct.id_data, struct.path_from_id(name), index)

    def _holder(self) -> tuple[Any, str, bool]:
        """Returns the struct that holds the property, the property's name, and whether it is a custom property."""
        if self.path.endswith('"]'):
            head, _, name = self.path[:-2].rpartition('["')
            return self.owner.path_resolve(head) if head else self.owner, name.replace('\\"', '"'), True
        head, _, name = self.path.rpartition(".")
        return self.owner.path_resolve(head) if head else self.owner, name, False

    @property
    def exists(self) -> bool:
        try:
            return isinstance(self.value, (int, float))
        except (ValueError, IndexError, KeyError, TypeError):
            return False

    @property
    def value(self) -> float:
        value = self.owner.path_resolve(self.path)
        return value[self.index] if hasattr(value, "__len__") else value

    def set(self, value: float) -> None:
        holder, name, is_custom = self._holder()
        current = self.owner.path_resolve(self.path)
        if hasattr(current, "__len__"):
            current[self.index] = type(current[self.index])(value)
        elif is_custom:
            holder[name] = type(current)(value)
        else:
            setattr(holder, name, type(current)(value))
        if is_custom:
            self.owner.update_tag()

    @property
    def default(self) -> float:
        """The value that the NLA's Combine mode counts from."""
        holder, name, is_custom = self._holder()
        if is_custom:
            default = holder.id_properties_ui(name).as_dict().get("default", 0)
        else:
            definition = holder.bl_rna.properties[name]
            default = definition.default_array if definition.is_array else definition.default
        return float(default[self.index] if hasattr(default, "__len__") else default)

    @property
    def driver(self) -> Any:
        """The F-curve of the driver that sets it, or None."""
        drivers = self.owner.animation_data.drivers if self.owner.animation_data else []
        matching = (each for each in drivers if (each.data_path, each.array_index) == (self.path, self.index))
        return next((each for each in matching if not each.mute), None)


def curves_of(owner: Any, player: Any) -> dict[Channel, Any]:
    """Returns the F-curves that an NLA strip of the owner, or its animation data, plays."""
    curves = versions.existing_fcurves(player.action, player) if player and player.action else []
    return {Channel(owner, curve.data_path, curve.array_index): curve for curve in curves if not curve.mute}


def players_of(owner: Any) -> Iterator[Any]:
    """Yields the owner's NLA strips that are not muted, and then its animation data, which plays the active action."""
    if animation := owner.animation_data:
        yield from (
            strip for track in animation.nla_tracks if not track.mute for strip in track.strips if not strip.mute
        )
        yield animation
