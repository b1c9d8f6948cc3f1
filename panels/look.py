"""How the mouth looks, in the viewport and in figures and videos."""

from typing import Any

from ..addon.mouth.operations import current_mouth
from ..addon.settings import OPTIONS, properties
from ..scene.mouth import colours, cutaway
from .base import BuiltMouthPanel


class ARTIRIG_PT_look(BuiltMouthPanel):
    bl_label = "Look"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.artirig
        mouth: Any = current_mouth(context)
        name, scales = colours.shown_map(mouth), mouth.fetch("report").get("colours", {})
        row = layout.row(align=True)
        row.operator("artirig.toggle_cutaway", depress=cutaway.is_shown(mouth))
        row.operator_menu_enum(
            "artirig.show_colour", "colour", text=OPTIONS["colour"].title(name) if name else "Colour Map"
        )
        if name in scales:
            layout.label(text=f"Dark 0, light {scales[name]['max']:g} {scales[name]['unit'].replace('3', '³')}")
        layout.label(text="In figures and videos:")
        row = layout.row(align=True)
        row.prop(settings, "look", text="")
        if settings.look == "diagram":
            properties.draw(layout, settings, ("superimpose",))
        else:
            row.prop(settings, "view", text="")


class ARTIRIG_PT_overlays(BuiltMouthPanel):
    bl_label, bl_parent_id, bl_options = "Overlays", "ARTIRIG_PT_look", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        grid.prop(context.scene.artirig, "overlays", expand=True)
        self.layout.operator("artirig.linked_views", icon="WORKSPACE")


CLASSES = (ARTIRIG_PT_look, ARTIRIG_PT_overlays)
