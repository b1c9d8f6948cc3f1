"""The tunable numbers for bringing a speaker's scans into the mouth.

`parameters.py` explains the names and the origins in brackets; here, [by eye] is on the test scans. The registration of
the scans to each other is in `solvers/registration`.
"""

import numpy as np

# Placing the scans among the coils (scan_placement.py)

# The points that the recording gives of the palate
HARD_PALATE_END_X_MM = -55  # a trace is not used behind this, where the palate is soft [template]
BROAD_TRACE_HALF_WIDTH_MM = 6  # a trace shows the palate's cross-section if it goes this far to each side... [by eye]
BROAD_TRACE_PERCENTILES = (15, 85)  # ...at these percentiles of its distance from its own line [by eye]
TRACE_SAMPLE_STEP_MM = 1.0  # [numerical]
HULL_ANGLES_RAD = np.radians(np.arange(-25, 66, 6))  # forward of straight up, to sample the coils' hull [by eye]

# The fit
ROOF_STEP_MM = 0.6  # between the samples of the scanned palate [numerical]
MAX_UNCOVERED_FRACTION = 0.5  # of the points; if more miss the dental scan, the MRI's palate is used [by eye]
START_X_MM = (-6, 0, 6)  # the fit starts from every combination of these shifts and pitches [by eye]
START_Z_MM = (-3, 3)  # [by eye]
START_PITCH_RAD = (-0.15, 0, 0.15)  # [by eye]
PLACEMENT_ITERATIONS = 20  # [numerical]
# A palate's arc can slide along itself, so the head frame's incisor edge and occlusal plane keep a say.
HEAD_FRAME_POINTS_MM = np.array([[0.0, 0, 0], [-45, 0, 0]])  # the incisor edge, and between the molars [template]
HEAD_FRAME_SD_MM = np.array([[3, 3, 3], [np.inf, 5, 5]])  # along x, y and z [by eye]
# A trace is so many independent samples, lies so far below the scan and within what, and differs from it by so much at
# least, all in mm. [by eye]
TRACE_EVIDENCE, OUTLINE_EVIDENCE = (12, 0, 0.3, 0.02), (5, 0.5, 1, 0.5)
TOUCH_SAMPLES = 3  # as which the hull or an outline counts, with the deviation of a contact [by eye]
SURE_CONTACT_S = 20  # in this much speech, the tongue reaches the palate both in front and behind [by eye]
COIL_CELL_MM = 2  # the highest sample in each such length is kept under the roof [numerical]
COIL_BARRIER = (0.7, 1)  # a depth in mm, and how many of those samples may pass the roof by it [by eye]
CONTACT_CELL_MM, CONTACT_SD_MM = 10, 1.5  # of the rear coil's peaks in k and g, and of a coil in a stop [by eye]

# When the report doubts a registration (scanned_anatomy.py)

MIN_OVERLAP_FRACTION = 0.25  # [by eye]
# For a fit onto a scan, and for that of the coils, which is never as tight: the largest median misfit in mm, the
# largest standard deviations in mm at the tongue and in degrees, and how far away a pose that fits nearly as well may
# be. [by eye]
SCAN_LIMITS, COIL_LIMITS = (1.5, 2.5, 4.0, 4.0), (3.5, 4.5, 6.0, 7.0)
RIVAL_COST = 2  # a pose whose cost is higher by less is at least a seventh as likely [numerical]

# Keeping a scanned tongue's volume (tongue.py)

MAX_VOLUME_STRAIN = 0.15  # by which its width and the length of its rear half may change [by eye]
VOLUME_COIL_RAMP_MM = (4, 18)  # by distance from the nearest coil [by eye]
NOTED_VOLUME_CHANGE = 0.05  # [by eye]

# Scanned jaws (scanned_anatomy.py)

CROWN_TOP_Z_MM = 9  # the maxilla is coloured as gum above this... [template]
NASAL_FLOOR_Z_MM = 24  # ...and is left out of the cutaway above this [template]
MANDIBLE_SHIFT_RAMP_X_MM = (-85, -50)  # the template's bone moves to the scan's incisors; its condyles stay [template]
INCISOR_HALF_WIDTH_MM = 7  # the lower central incisors lie within this of the midline... [adult]
INCISOR_REGION_MM = 20  # ...and within this of the mandible's front... [template]
INCISOR_EDGE_MM = 1  # ...and their edge within this of the top there [by eye]

# The template's bone under a scan of the teeth alone. Positions are from the lower incisors' edge.
MOLARS_BEHIND_INCISORS_MM = 32  # the arch's width is measured here... [template]
MOLARS_HALF_LENGTH_MM = 8  # ...over this much to either side... [template]
MOLARS_Z_RANGE_MM = (-4, 8)  # ...and between these heights [template]
USUAL_ARCH_HALF_WIDTH_MM = 24.0  # for a scan that has no molars [template]
BONE_WIDTH_RANGE = (0.8, 1.25)  # relative to the template [by eye]
BONE_WIDENING_RAMP_X_MM = (-80, -50)  # the condyles keep their width [template]
CREST_SINK_MM = 3  # how far the bone's crest is lowered, to hide it in the scan [by eye]
CREST_RAMP_Z_MM = (-22, -6)  # [template]
CREST_RAMP_X_MM = (-56, -48)  # [template]

# Scanned palate (scanned_palate.py)

MIN_PALATE_Z_MM = 2.0  # above the occlusal plane; whatever is lower in a scan is tooth [by eye]
SHEET_BELOW_SCAN_MM = 0.15  # the palate's sheet lies just below the scan, so that it shows [numerical]

# First the midline's height is fitted, then the width, and then the whole surface.
MAX_MIDLINE_RISE_MM = 15  # a scan further than this from the template's midline is not the palate [by eye]
MIDLINE_REACH_MM = 40  # [by eye]
MIDLINE_REGULARISATION = 1e-3  # [by eye]
WIDTH_STATIONS_X_MM = np.arange(-44.0, -11, 4)  # the cross-sections in which the width is measured [template]
WIDTH_STATION_TOLERANCE_MM = 1.5  # in x, for a vertex to belong to a cross-section [numerical]
WIDTH_SAMPLES_Y_MM = np.arange(0, 36, 0.5)  # from the midline to beyond the teeth [numerical]
MAX_CUSP_Z_MM = 3  # a scan whose lowest point is higher than this shows no cusp there [by eye]
GUM_LINE_MARGIN_MM = 0.5  # the scan's gum line is this much lower than the sheet's edge [by eye]
PALATE_WIDTH_RANGE = (0.7, 1.3)  # relative to the template [by eye]
WIDTH_REACH_MM = 40  # [by eye]
WIDTH_REGULARISATION = 0.1  # [by eye]
MAX_SURFACE_RISE_MM = 9  # a scan that is still further than this from the sheet is not the palate [by eye]
SURFACE_SAMPLE_STEP_MM = 2.5  # between the centres of the RBF [numerical]
SURFACE_REACH_MM = 14  # [by eye]
SURFACE_REGULARISATION = 2e-3  # [by eye]
MAX_SURFACE_DETAIL_MM = 0.6  # how much of the scan's fine relief is added to the smooth surface [by eye]

# Hiding the scanned maxilla behind the sheet
HIDDEN_SCAN_GAP_MM = 3 * SHEET_BELOW_SCAN_MM  # [numerical]
HIDDEN_SCAN_RAMP_MM = (1, 3)  # by distance from the sheet's rim, so that the teeth stay put [by eye]

# Showing the residuals (scan_residuals.py)

RESIDUAL_RADIUS_MM = 3.0  # a vertex shows the residual of a registered point this near [by eye]
OVERLAY_MIDLINE_BAND_MM = 4  # points this near to the midsagittal plane are drawn [by eye]
SECTION_BAND_MM, SECTION_PERCENTILE = 0.6, 4  # a fit's section shows the points this near, or the nearest 4 % [by eye]
OVERLAY_PIXELS = 240  # along each side of the MRI slice [numerical]
OVERLAY_WHITE_PERCENTILE = 99.8  # of the slice's intensities [by eye]
