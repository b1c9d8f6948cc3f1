"""The settings as Blender properties, for the scene and for operators."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ...core.roles import ARTICULATORS
from ...core.visible_speech import ACTIONS, SIGNALS, Link
from ...scene.mouth.objects import Mouth
from . import DEFAULTS, OPTIONS, ORGANS, Settings, listed, object_name

VERSION = 2
AUTOMATIC = "AUTO"
NAMES = [name for name in OPTIONS if name not in ("morph", "fps")]


def names_in(*groups: str) -> list[str]:
    return [name for name in NAMES if OPTIONS[name].group in groups]


def switch_of(name: str) -> str | None:
    """A Blender number cannot be empty, so one that may be left to Artirig has a tick box."""
    return f"use_{name}" if OPTIONS[name].start is not None else None


def _is_mesh(_: Any, obj: Any) -> bool:
    return bool(obj.type == "MESH")


def _is_mouth(_: Any, obj: Any) -> bool:
    return Mouth.of(obj) == Mouth(obj)


def annotations(names: Iterable[str], flags: set[Any]) -> dict[str, Any]:
    made: dict[str, Any] = {}
    for name in names:
        option, default = OPTIONS[name], DEFAULTS[name]
        common: dict[str, Any] = {"name": option.label, "description": option.help, "options": flags}
        if option.several:
            items = [(choice, option.title(choice), "") for choice in option.choices]
            made[name] = props.EnumProperty(
                items=items, default=set(listed(default)), **common | {"options": flags | {"ENUM_FLAG"}}
            )
        elif option.choices:
            automatic = [(AUTOMATIC, "Automatic", "")] * (default is None)
            items = automatic + [(choice, option.title(choice), "") for choice in option.choices]
            made[name] = props.EnumProperty(items=items, default=default or AUTOMATIC, **common)
        elif option.kind is bool:
            made[name] = props.BoolProperty(default=default, **common)
        elif option.kind in (int, float):
            kind: Any = props.IntProperty if option.kind is int else props.FloatProperty
            digits = {"precision": 3} if name == "poisson" else {}
            low, high = (option.kind(min(limit, 1e9)) for limit in option.limits)
            made[name] = kind(
                default=option.start if default is None else default, min=low, max=high, **common | digits
            )
        else:
            made[name] = props.StringProperty(
                subtype="FILE_PATH" if option.kind is Path else "NONE", default=default or "", **common
            )
        if name in ORGANS:
            text = "A mesh in the scene, which is not changed. It is used in place of the file"
            made[f"{name}_object"] = props.PointerProperty(
                type=bpy.types.Object, poll=_is_mesh, **common | {"description": text}
            )
        if switch := switch_of(name):
            made[switch] = props.BoolProperty(**common | {"description": "Set this yourself. " + option.help})
    return made


def is_given(operator: Any, name: str) -> bool:
    """Whether the operator's caller set that setting or its tick box."""
    return any(operator.properties.is_property_set(each) for each in (name, switch_of(name)) if each)


def gather(holder: Any, names: Iterable[str] = NAMES) -> dict[str, Any]:
    """Keyword arguments for Settings. A number given to an operator counts even without its tick."""
    values = {}
    for name in names:
        option, value = OPTIONS[name], getattr(holder, name)
        if switch := switch_of(name):
            has_no_tick = isinstance(holder, bpy.types.Operator) and not holder.properties.is_property_set(switch)
            if not (holder.properties.is_property_set(name) if has_no_tick else getattr(holder, switch)):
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


def settings_in(scene: Any) -> Settings:
    values = gather(scene.artirig)
    if values["engine"] != "fem" and values["colour"] == "strain_energy":  # left over from the other engine
        values["colour"] = "none"
    if values["modes"] != "constraint":
        values["hold"] = None
    if values["at"] is not None:
        values |= {"start": None, "end": None, "label": None, "syllables": False}
    return Settings(**values)


def show(holder: Any, settings: Settings, names: Iterable[str] = NAMES) -> None:
    for name in names:
        value = getattr(settings, name)
        if switch := switch_of(name):
            setattr(holder, switch, value is not None)
        if name in ORGANS:
            objects: Any = bpy.data.objects
            setattr(holder, f"{name}_object", objects.get(object_name(value)))
            if object_name(value):
                continue
        if OPTIONS[name].several:
            setattr(holder, name, set(listed(value)))
        elif value is not None:
            setattr(holder, name, str(value) if OPTIONS[name].kind is Path else value)
        elif not switch:
            setattr(holder, name, AUTOMATIC if OPTIONS[name].choices else "")


def draw(layout: Any, holder: Any, names: Iterable[str]) -> None:
    column = layout.column()
    for name in names:
        if switch := switch_of(name):
            row = column.row(align=True)
            row.prop(holder, switch)
            if getattr(holder, switch):
                row.prop(holder, name, text="")
            else:
                row.label(text="Automatic")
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
            column.prop(holder, name, text="", placeholder=OPTIONS[name].label)


class ArtirigLink(bpy.types.PropertyGroup):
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


def links_of(settings: Any) -> list[Link]:
    return [Link(**{name: getattr(link, name) for name in ArtirigLink.__annotations__}) for link in settings.links]


def show_links(settings: Any, links: list[Link]) -> None:
    settings.links.clear()
    for link in links:
        item = settings.links.add()
        for name in ArtirigLink.__annotations__:
            setattr(item, name, getattr(link, name))


class ArtirigSettings(bpy.types.PropertyGroup):
    __annotations__ = annotations(NAMES, set()) | {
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
        "corpus": props.StringProperty(name="Recordings", subtype="DIR_PATH"),
        "baked": props.StringProperty(name="Output Folder", subtype="DIR_PATH"),
        "jobs": props.IntProperty(name="At a Time", description="How many processes bake", default=2, min=1, max=256),
        "character": props.PointerProperty(type=bpy.types.Object, name="Character"),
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
