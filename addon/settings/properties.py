"""The settings as Blender properties, for the scene and for operators."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ...core.roles import ARTICULATORS
from ...core.visible_speech import ACTIONS, SIGNALS, Link
from ...scene.mouth.objects import Mouth
from . import DEFAULTS, OPTIONS, ORGANS, Settings, object_name, split_commas

VERSION = 2
AUTOMATIC = "AUTO"
PIXELS_PER_LETTER, ICON_PIXELS = 6.0, 18
# In the sidebar, the strengths and the cue file belong to each line, not to the scene.
SCENE_SETTINGS = [
    name for name, each in OPTIONS.items() if name not in ("morph", "fps", "cues") and each.group != "strength"
]


def names_in_groups(*groups: str) -> list[str]:
    return [name for name in SCENE_SETTINGS if OPTIONS[name].group in groups]


def checkbox_name(name: str) -> str | None:
    """Returns the name of the checkbox that turns an automatic number into a manual one, if the setting has one.

    A Blender number cannot be empty, so it cannot stand for None by itself.
    """
    return f"use_{name}" if OPTIONS[name].start is not None else None


def _is_mesh(_: Any, obj: Any) -> bool:
    return bool(obj.type == "MESH")


def _is_mouth(_: Any, obj: Any) -> bool:
    return Mouth.of(obj) == Mouth(obj)


def property_definitions(names: Iterable[str], flags: set[Any]) -> dict[str, Any]:
    """Returns the `bpy.props` definitions of the named settings, for a class's `__annotations__`."""
    definitions: dict[str, Any] = {}
    for name in names:
        option, default = OPTIONS[name], DEFAULTS[name]
        common: dict[str, Any] = {"name": option.label, "description": option.help, "options": flags}
        if option.several:
            items = [(choice, option.title(choice), "") for choice in option.choices]
            definitions[name] = props.EnumProperty(
                items=items, default=set(split_commas(default)), **common | {"options": flags | {"ENUM_FLAG"}}
            )
        elif option.choices:
            automatic = [(AUTOMATIC, "Automatic", "")] if default is None else []
            items = automatic + [(choice, option.title(choice), "") for choice in option.choices]
            definitions[name] = props.EnumProperty(items=items, default=default or AUTOMATIC, **common)
        elif option.kind is bool:
            definitions[name] = props.BoolProperty(default=default, **common)
        elif option.kind in (int, float):
            number_property: Any = props.IntProperty if option.kind is int else props.FloatProperty
            digits = {"precision": 3} if name == "poisson" else {}
            low, high = (option.kind(min(limit, 1e9)) for limit in option.limits)
            definitions[name] = number_property(
                default=option.start if default is None else default, min=low, max=high, **common | digits
            )
        else:
            definitions[name] = props.StringProperty(
                subtype="FILE_PATH" if option.kind is Path else "NONE", default=default or "", **common
            )
        if name in ORGANS:
            text = "A mesh in the scene, which is not changed. It is used in place of the file"
            definitions[f"{name}_object"] = props.PointerProperty(
                type=bpy.types.Object, poll=_is_mesh, **common | {"description": text}
            )
        if checkbox := checkbox_name(name):
            definitions[checkbox] = props.BoolProperty(**common | {"description": "Set this yourself. " + option.help})
    return definitions


def is_given(operator: Any, name: str) -> bool:
    """Returns whether the operator's caller set that setting or its checkbox."""
    return any(operator.properties.is_property_set(key) for key in (name, checkbox_name(name)) if key)


def read_properties(holder: Any, names: Iterable[str] = SCENE_SETTINGS) -> dict[str, Any]:
    """Returns keyword arguments for `Settings` from an operator's or the scene's properties.

    A number that is passed to an operator counts even if its checkbox is not passed.
    """
    values = {}
    for name in names:
        option, value = OPTIONS[name], getattr(holder, name)
        if checkbox := checkbox_name(name):
            is_checkbox_unset = isinstance(holder, bpy.types.Operator) and not holder.properties.is_property_set(
                checkbox
            )
            if not (holder.properties.is_property_set(name) if is_checkbox_unset else getattr(holder, checkbox)):
                value = None
        if option.several:
            values[name] = ",".join(choice for choice in option.choices if choice in value)
            continue
        if value == "" and DEFAULTS[name]:
            value = DEFAULTS[name]
        if name in ORGANS and (obj := getattr(holder, f"{name}_object")):
            value = obj
        elif value in ("", AUTOMATIC):
            value = None
        elif option.kind is Path:
            value = bpy.path.abspath(value)
        elif option.kind is float and value is not None:
            value = float(f"{value:.7g}")  # Blender holds single precision
        values[name] = value
    return values


def scene_settings(scene: Any) -> Settings:
    """Returns the sidebar's settings, without those that its other choices have made meaningless."""
    values = read_properties(scene.artirig)
    if values["engine"] != "fem" and values["colour"] == "strain_energy":  # left over from the other engine
        values["colour"] = "none"
    if values["modes"] != "constraint":
        values["hold"] = None
    if values["at"] is not None:
        values |= {"start": None, "end": None, "label": None, "syllables": False}
    return Settings(**values)


def write_properties(holder: Any, settings: Settings, names: Iterable[str] = SCENE_SETTINGS) -> None:
    """Copies the named settings into an operator's or the scene's properties."""
    for name in names:
        value = getattr(settings, name)
        if checkbox := checkbox_name(name):
            setattr(holder, checkbox, value is not None)
        if name in ORGANS:
            objects: Any = bpy.data.objects
            setattr(holder, f"{name}_object", objects.get(object_name(value)))
            if object_name(value):
                continue
        if OPTIONS[name].several:
            setattr(holder, name, set(split_commas(value)))
        elif value is not None:
            setattr(holder, name, str(value) if OPTIONS[name].kind is Path else value)
        elif not checkbox:
            setattr(holder, name, AUTOMATIC if OPTIONS[name].choices else "")


def draw(layout: Any, holder: Any, names: Iterable[str]) -> None:
    """Draws the named settings into a panel's or a dialog's layout."""
    column = layout.column()
    for name in names:
        if checkbox := checkbox_name(name):
            row = column.split(factor=0.7, align=True)
            row.prop(holder, checkbox)
            if getattr(holder, checkbox):
                row.prop(holder, name, text="")
            else:
                row.label(text="Auto")
        elif OPTIONS[name].kind in (bool, int, float):
            column.prop(holder, name)
        elif OPTIONS[name].several:
            column.label(text=OPTIONS[name].label)
            grid = column.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
            grid.prop(holder, name, expand=True)
        elif OPTIONS[name].choices:
            row = column.row()
            row.label(text=OPTIONS[name].label)
            row.prop(holder, name, text="")
        elif name in ORGANS:
            column.label(text=OPTIONS[name].label)
            pair = column.column(align=True)
            if not getattr(holder, f"{name}_object"):
                pair.prop(holder, name, text="", placeholder="File")
            if getattr(holder, f"{name}_object") or not getattr(holder, name):
                pair.prop(holder, f"{name}_object", text="")
        else:
            if getattr(holder, name):  # A placeholder shows only in an empty field.
                column.label(text=OPTIONS[name].label)
            column.prop(holder, name, text="", placeholder=OPTIONS[name].label)


def draw_paragraph(layout: Any, text: str, pixels: float, icon: str = "NONE") -> None:
    """Draws text wrapped to a width, since a Blender label has only one line."""
    column, letters = layout.column(align=True), int((pixels - ICON_PIXELS * (icon != "NONE")) / PIXELS_PER_LETTER)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, letters))):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1", translate=False)


class ArtirigLink(bpy.types.PropertyGroup):
    """One row of a character's mapping, which links a speech signal to a shape key or a bone."""

    __annotations__ = {
        "signal": props.EnumProperty(name="Signal", items=[(name, name, "") for name in SIGNALS]),
        "action": props.EnumProperty(
            name="Action", items=[(name, name.replace("_", " ").title(), "") for name in ACTIONS]
        ),
        "target": props.StringProperty(name="Target", description="The name of the shape key or bone"),
        "gain": props.FloatProperty(name="Gain", default=1),
        "low": props.FloatProperty(name="Low", default=-1),
        "high": props.FloatProperty(name="High", default=1),
    }


def read_links(settings: Any) -> list[Link]:
    return [Link(**{name: getattr(link, name) for name in ArtirigLink.__annotations__}) for link in settings.links]


def write_links(settings: Any, links: list[Link]) -> None:
    settings.links.clear()
    for link in links:
        item = settings.links.add()
        for name in ArtirigLink.__annotations__:
            setattr(item, name, getattr(link, name))


class ArtirigSettings(bpy.types.PropertyGroup):
    """`scene.artirig`, which holds the settings and the sidebar's own state."""

    __annotations__ = property_definitions(SCENE_SETTINGS, set()) | {
        "version": props.IntProperty(default=VERSION, options={"HIDDEN"}),
        "morph_start": props.PointerProperty(type=bpy.types.Object),
        "beside": props.PointerProperty(
            type=bpy.types.Object,
            name="Beside",
            description="A second mouth to show beside this one, aligned by its labels",
            poll=_is_mouth,
        ),
        "plotted": props.EnumProperty(
            name="Coil",
            description="Whose motion the linked views plot",
            items=[(role, role, "") for role in ARTICULATORS],
        ),
        "clips": props.StringProperty(
            name="Further Clips",
            description="A folder of this speaker's recordings, or one of them",
            subtype="FILE_PATH",
        ),
        "corpus": props.StringProperty(name="Recordings", subtype="DIR_PATH"),
        "baked": props.StringProperty(name="Output Folder", subtype="DIR_PATH"),
        "jobs": props.IntProperty(
            name="Processes", description="How many recordings are baked at a time", default=2, min=1, max=256
        ),
        "character": props.PointerProperty(
            type=bpy.types.Object, name="Character", description="Any part of it; by default the active object"
        ),
        "sound": props.StringProperty(name="Sound", description="The line's sound or TextGrid", subtype="FILE_PATH"),
        "strip": props.StringProperty(name="Strip", description="A sound strip to speak, in place of a file"),
        "links": props.CollectionProperty(type=ArtirigLink),
        "link": props.IntProperty(name="Link", min=0),
        "morph_time": props.FloatProperty(),
        "morph_object": props.PointerProperty(type=bpy.types.Object),
    }


def register() -> None:
    bpy.utils.register_class(ArtirigLink)
    bpy.utils.register_class(ArtirigSettings)
    bpy.types.Scene.artirig = props.PointerProperty(type=ArtirigSettings)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Scene.artirig  # type: ignore[attr-defined]
    bpy.utils.unregister_class(ArtirigSettings)
    bpy.utils.unregister_class(ArtirigLink)
