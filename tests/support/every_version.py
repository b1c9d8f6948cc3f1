"""What must hold of lines, exports and drawing in every version of Blender. It needs only bpy and the product."""

import json
import struct
from importlib import import_module

import bpy
import numpy as np

from . import characters
from .characters import assert_legible, lips_mm, middles


def _clips(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])["animations"]


def _new_file():
    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy.context.scene


def check_lines(artirig, folder):
    """Two lines on a face of shape keys and bones leave it at rest between them, with its expression, and reopen."""
    scene, head, teeth = (
        _new_file(),
        characters.head({"round": "mouthPucker", "wide": "mouthStretch"}),
        characters.lower_teeth(),
    )
    characters.skeleton(head, lips=False, teeth=teeth)
    first, second = (characters.write_line(folder / name) for name in ("one.lab", "two.lab"))
    artirig.animate_character(first, head)
    bpy.ops.export_scene.gltf(filepath=str(folder / "one.glb"))
    (clip,) = _clips(folder / "one.glb")
    assert {channel["target"]["path"] for channel in clip["channels"]} >= {"weights", "rotation"}
    artirig.animate_character(second, head, artirig.Settings(start_frame=300, jaw_strength=0.5))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "lines.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "lines.blend"), use_scripts=False)
    scene, head = bpy.context.scene, bpy.data.objects["Head"]
    assert_legible(head)
    full, half = (lips_mm(head, middles("AA")[0], start)[0] for start in (scene.frame_start, 300))
    assert abs(half / full - 0.5) < 0.05
    assert [key.value for key in head.data.shape_keys.key_blocks[1:] if lips_mm(head, 8) and key.value] == []


def check_linked(artirig, folder):
    """A linked character, as an instance, a collection or bare objects, still speaks when its file is opened again."""
    _new_file()
    head, hero = characters.head(), bpy.data.collections.new("Hero")
    for obj in (characters.skeleton(head, "Chin", lips=False), head):
        hero.objects.link(obj)
    hero.use_fake_user = True
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "library.blend"))
    for how in ("instance", "collection", "objects", "override"):
        scene = _new_file()
        with bpy.data.libraries.load(str(folder / "library.blend"), link=True) as (_, wanted):
            wanted.collections = ["Hero"]
        (hero,) = wanted.collections
        chosen = hero.objects["Head"]
        if how == "instance":
            chosen = bpy.data.objects.new("Hero", None)
            chosen.instance_type, chosen.instance_collection, chosen.location = "COLLECTION", hero, (2, 0, 1)
            scene.collection.objects.link(chosen)
        elif how == "collection":
            scene.collection.children.link(hero)
        elif how == "objects":
            for obj in hero.objects:
                scene.collection.objects.link(obj)
        else:
            scene.collection.children.link(hero)
            chosen = hero.override_hierarchy_create(scene, bpy.context.view_layer).objects["Head"]
            scene.collection.children.unlink(hero)
        artirig.animate_character(characters.write_line(folder / "line.lab"), chosen)
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"), use_scripts=False)
        (head,) = (obj for obj in bpy.context.scene.objects if obj.type == "MESH")
        assert_legible(head)
        assert head.find_armature() in bpy.context.scene.objects.values() and head.data.override_library, how
        assert np.allclose(head.matrix_world.translation, (2, 0, 1) if how == "instance" else 0), how


def check_drawings(artirig, folder):
    """Grease Pencil layers and frames and an image sequence show each sound's drawing, and rest around the line."""
    scene, line = _new_file(), characters.write_line(folder / "line.lab")
    layered = characters.grease_pencil({name: [1] for name in ("Face", "rest", "MBP", "AI", "E", "etc", "O", "U")})
    framed = characters.grease_pencil({"Face": [1], "Mouth": range(10, 19)})
    for number in range(1, 10):
        image = bpy.data.images.new("mouth", 2, 2)
        image.filepath_raw, image.file_format = str(folder / f"mouth_{number:02}.png"), "PNG"
        image.save()
    pictured = bpy.data.objects.new("Mouth", None)
    scene.collection.objects.link(pictured)
    pictured.empty_display_type, pictured.data = "IMAGE", bpy.data.images.load(str(folder / "mouth_01.png"))
    pictured.data.source = "SEQUENCE"
    for obj in (layered, framed, pictured):
        assert artirig.animate_character(line, obj)["preset"] == "drawings"
    (modifier,) = getattr(framed, "grease_pencil_modifiers", None) or framed.modifiers
    moments = [-2, 0.1, *(middles(phone)[0] for phone in ("B", "AA", "S", "UW")), 5]
    for seconds, layer, shape in zip(
        moments, ("rest", "rest", "MBP", "AI", "etc", "U", "rest"), "XXADBFX", strict=True
    ):
        scene.frame_set(scene.frame_start + round(seconds * 24))
        shown = {name for name, each in layered.data.layers.items() if not each.hide}
        assert shown == {"Face", layer} and modifier.offset - 10 == "ABCDEFGHX".index(shape), (seconds, shown)
        assert pictured.image_user.frame_offset == "ABCDEFGHX".index(shape)


def check_exports(artirig, folder, corpus):
    """Each format that this Blender has comes back with the jaw and the tongue where they were, and clips by name."""
    scene = _new_file()
    scene.render.fps, scene.render.fps_base = 30, 1.001
    takes = [folder / f"short_{number}.csv" for number in (1, 2)]
    for take in takes:
        take.write_text("".join((corpus / f"take_{take.stem[-1]}.csv").read_text().splitlines(True)[:16]))
    artirig.build_mouth(coils := artirig.import_recording(takes[0]))

    def extents(frame):
        bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
        graph, found = bpy.context.evaluated_depsgraph_get(), []
        for name in ("Tongue", "Mandible"):
            obj = next(obj for obj in bpy.data.objects if obj.type == "MESH" and obj.name.split(".")[0] == name)
            points = np.array([obj.matrix_world @ vertex.co for vertex in obj.evaluated_get(graph).data.vertices])
            found += [points.min(0), points.max(0)]
        return 1000 * np.array(found)

    truth, options = extents(scene.frame_start + 4), bpy.app.build_options
    importers = {"glb": ("import_scene", "gltf", 4 * 24 / 29.97), "fbx": ("import_scene", "fbx", 5.004)}
    importers |= {"abc": ("wm", "alembic_import", 4 * 24 / 29.97)} if options.alembic else {}
    importers |= {"usdz": ("wm", "usd_import", 4)} if options.usd else {}
    artirig.export_mouth(coils, *(folder / f"mouth.{ending}" for ending in importers))
    artirig.export_mouth(coils, folder / "clips.glb", recordings=takes)
    assert [clip["name"] for clip in _clips(folder / "clips.glb")] == [take.stem for take in takes]
    for ending, (module, name, frame) in importers.items():
        _new_file()
        getattr(getattr(bpy.ops, module), name)(filepath=str(folder / f"mouth.{ending}"))
        assert np.abs(extents(frame) - truth).max() < 0.11, ending


def check_rasteriser(artirig, recording):
    """Our own drawing of the draft is in use, and looks like Workbench's."""
    renderer, views, sampler, objects = (
        import_module(f"{artirig.__name__}.scene.{name}")
        for name in ("render.renderer", "render.views", "mouth.sampler", "mouth.objects")
    )
    _new_file()
    artirig.build_mouth(coils := artirig.import_recording(recording))
    for view in ("side", "three_quarter", "front", "top", "side"):
        with sampler.sampling(objects.Mouth(coils)) as posed, renderer.open_renderer(False, "draft", 1) as studio:
            framing = views.frame_view(posed, view, [0.1]).widened_to(200, 150)
            ours, rasteriser = studio.picture(posed, view, framing, (200, 150)), studio.rasteriser
            assert rasteriser, view
            studio.rasteriser = None
            theirs, studio.rasteriser = studio.picture(posed, view, framing, (200, 150)), rasteriser
        difference = np.abs(np.asarray(ours.convert("RGBa"), float) - np.asarray(theirs.convert("RGBa")))
        assert difference.mean() < 1 and np.percentile(difference, 99) < 12, (view, difference.mean())
        if view == "top":
            objects.Mouth(coils).parts["Camera"].data.type = "PERSP"


CHECKS = (check_lines, check_linked, check_drawings)
