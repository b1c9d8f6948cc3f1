"""The tunable numbers of the fit of the template mouth to a recording, by organ.

Those for scans are in `scan_parameters.py`, those of the rig at the top of the modules in `solvers/rig`, and the
template's own shape in `assets/anatomy`. A change takes effect at the next build, once Python or Blender has loaded
the code again. A batch does not notice it, so bake into a new folder.

Positions are in the head frame: +x anterior, +y left, +z up. A name ends in its unit, or else the number has none. A
RAMP is the two values at which a smoothstep is 0 and 1. A GAIN matrix takes a coil's (x, y, z) displacement to that of
another point. REACH and REGULARISATION are the length scale and the ridge term of a radial basis function (RBF)
interpolation. Each comment ends with the number's origin; none of them was taken from a paper:

    [adult]      a typical adult value
    [template]   the template's geometry, so it changes with the template
    [by eye]     chosen by eye on the real test recordings
    [MRI]        a round number chosen with twelve speakers' real tongues in view (see docs/measurements.md)
    [EMA]        the same, by hiding the front coil of thirteen speakers and predicting it from the others
    [MOCHA]      a round number chosen on the training sentences of MOCHA's speaker msak0
    [corners]    a round number chosen with the corner coils of three speakers in view (HPRC, STEM-E2VA, test3D)
    [numerical]  a numerical tolerance, resolution or limit
"""

import numpy as np

# Usable coils (tracks.py)

MIN_PRESENT_FRACTION = 0.1  # of its samples, for a coil to count as measured [by eye]
TONGUE_COIL_SPACING_RANGE_MM = (2, 70)  # beyond this, the units or the roles must be wrong [adult]

# Position and size of the whole mouth (fit.py). These also place the jaw's hinge.

SIZE_RANGE = (0.7, 1.25)  # the speaker's size relative to the template [by eye]
MIN_UPPER_LIP_THICKNESS_MM = 9.5  # from the incisor edge forward to the upper lip's coil [by eye]
MAX_INCISOR_SETBACK_MM = 6  # how far an estimated incisor edge moves back to leave the lip that thick [by eye]
MIN_TONGUE_COIL_TO_INCISOR_MM = 6  # the setback stops this far in front of the foremost tongue coil [by eye]
REARMOST_COIL_X_MM = -66  # a tongue coil further back than this needs a deeper mouth [template]
USUAL_ROOT_X_MM = -68  # the median root that leaves the template's pharynx as wide as a real one [MRI]
DEEPENING_RANGE_MM = (-8, 18)  # how far the back of the mouth may move back to suit the root [by eye]
DEEPENING_RAMP_X_MM = (-20, -80)  # the deepening spares the front of the mouth [template]

# Palate (palate.py)

PALATE_CLEARANCE_MM = 0.9  # a coil's centre stays this far from the palate, since a coil is about 2 mm thick [adult]
MIN_PALATE_EDGE_Z_MM = 2  # above the occlusal plane: a lowered palate's edges come down this far [by eye]
PALATE_REACH_MM = 20  # of the change in the midline's height [by eye]
PALATE_GRID_MARGINS_MM = (30, 12)  # how far behind and in front of the palate that change is evaluated [numerical]
PALATE_GRID_STEP_MM = 0.5  # [numerical]
GUM_LINE_AHEAD_MM = 2  # this far in front of the palate, the height is held at or below the incisors' necks [template]
GUM_LINE_REGULARISATION = 0.08  # [by eye]
NASAL_FLOOR_RAMP_MM = (1, 6)  # by height above the palate's midline [template]
NASAL_FLOOR_SMOOTHING_MM, NASAL_FLOOR_SAG_MM = 10, 1.5  # along x, and below the palate's highest rise there [by eye]
SCANNED_PALATE_MARGIN_MM = 6  # a trace or hull is ignored this near to where a scan gave the shape [by eye]

# The palate from a trace
TRACE_MIDLINE_BAND_MM = 5  # points count as midsagittal up to this much further aside than the nearest [by eye]
TRACE_OVERHANG_MM = 4  # how far behind the template's palate a trace is still used [by eye]
TRACE_CELL_MM = 2.0  # the highest point in each such stretch of x is kept [numerical]
TRACE_REGULARISATION = 0.004  # [by eye]

# The palate from the upper hull of the tongue coils
HULL_DIRECTIONS = np.array([[0, 0, 1.0], [0.5, 0, 1], [-0.3, 0, 1]])  # up, up and forward, up and back [by eye]
HULL_TOLERANCE_MM = 2  # a coil's extreme counts if it comes this near to the hull of all coils [by eye]
HULL_REGULARISATION = 0.02  # [by eye]
MAX_HULL_LOWERING_MM = 6  # below the template's palate, since a short recording may never touch it [by eye]
ALVEOLAR_RIDGE_LENGTH_MM = 20  # from the palate's front; without a velar, only this part uses the hull [template]
ALVEOLAR_PEAK_TOLERANCE_MM = 4  # in x + z; a tip peak further than this below the best made no closure [by eye]
ALVEOLAR_PEAK_CELL_MM = 2.0  # the highest peak in each such stretch of x is kept [numerical]
TIP_COIL_TO_RIDGE_MM = (0.5, 0, 0.5)  # from the tip's coil in a closure to the ridge [by eye]

# Raising the palate where a coil would pass through it: first whole cross-sections, then locally
MIDLINE_RAISE_CELL_MM = 1.0  # the highest coil sample in each such stretch of x is tested [numerical]
MIDLINE_RAISE_TOLERANCE_MM = 0.1  # [numerical]
MIDLINE_RAISE_REGULARISATION = 1e-5  # small, so that the palate passes through such a sample [numerical]
MAX_MIDLINE_RAISES = 20  # [numerical]
LOCAL_RAISE_CELL_MM = 0.7  # the highest coil sample in each such square of x and y is tested [numerical]
LOCAL_RAISE_RADIUS_MM = 9  # of the bump over a coil [by eye]
LOCAL_RAISE_OVERSHOOT_MM = 0.05  # so that the passes converge [numerical]
MAX_LOCAL_RAISES = 8  # [numerical]

# Jaw (jaw.py). The hinge itself (condyle, temporomandibular joint) is HINGE_MM in assets/anatomy/mandible.py.

USUAL_JAW_COIL_MM = np.array([-4.0, 0, -15])  # on the gum of the lower incisors, from the upper edge [template]
CLOSED_JAW_PERCENTILE = 97  # of the coil's height, above which the teeth are taken to be nearly closed [by eye]
TEMPLATE_GAPE_RAD = 0.035  # how much more open than that the template's jaw is [template]
GUM_LEVEL_TOLERANCE_MM = 2.5  # in y and z, for a vertex to count as level with the coil [numerical]
MANDIBLE_SHIFT_RANGE_MM = (-3.0, 2.0)  # how far the whole mandible may move forward to meet its coil [by eye]
MAX_GUM_BULGE_MM = 3.5  # how far the gum may then move to meet it [by eye]
GUM_BULGE_REACH_MM = 10  # [by eye]

# A jaw without a coil
JAW_PER_LOWER_LIP_DROP = 0.65  # mm of jaw lowering for each mm of the lower lip's [by eye]
JAW_PER_TONGUE_DROP = 0.45  # the same for the front tongue coil [by eye]
JAW_PATH_GAIN = np.array([[0, 0, 0.5], [0, 0, 0], [0, 0, 1]])  # it goes back half as far as down [by eye]
CLOSED_JAW_RISE_MM = (0, 0, 2)  # from the usual site of the coil to where it is when nearly closed [template]

# Tongue (tongue.py)

# How far behind the tip, along the midline, the front coil may be glued, by its role. [adult]
FRONT_COIL_BEHIND_TIP_MM = {
    "tongue_tip": (6.5, 10),
    "tongue_blade": (15, 28),
    "tongue_dorsum": (28, 42),
    "tongue_back": (40, 55),
}
INCISOR_BACK_X_MM = -4.5  # the back of the upper incisors, from their edge [template]
TIP_AT_TEETH_PERCENTILE = 99  # of the front coil's x, at which the tip is taken to touch the teeth [by eye]
DORSAL_MIN_NORMAL_Z = 0.2  # a midline coil sits on a vertex that faces up by more than this... [by eye]
DORSAL_DEPTH_MM = 30  # ...and lies less than this below the top of the tongue [template]
LATERAL_MIN_NORMAL_Z = -0.1  # a lateral coil may also sit on the tongue's side [by eye]
BEND_ROOT_FRACTION = 0.8  # of the midline's length from the tip: where a scanned tongue's root is guided [by eye]
BEND_ROOT_GAINS = (0.3, 0, 0.4)  # how much of the rearmost coil's x, y and z the root follows there [by eye]
BEND_SPACING_MM = 6  # between the points of the template's midline that are moved onto the speaker's [numerical]
BEND_REACH_MM = 42  # of the sagittal bend to the bind pose [by eye]
BEND_REGULARISATION = 1e-4  # [numerical]
TONGUE_PIN_REACH_MM = 14  # of the local warp that then puts a vertex on each coil [by eye]

# The contour where there is no coil (midline.py). A heading is 0 degrees backwards and 90 down.
USUAL_CURVATURE_DEG_PER_MM = 1.7  # that of a circle with a radius of 34 mm [MRI]
OWN_CURVATURE_WEIGHT = 0.25  # of the curvature of the last three coils, against the usual one [MRI]
OWN_CURVATURE_RANGE_DEG_PER_MM = (0, 4)  # the limits of that curvature, since a coil may lie in a hollow [by eye]
HEADING_EASE_DEG = 10  # the turn slows down this far before the root is vertical [MRI]
MAX_TONGUE_LENGTH_MM, LENGTH_EASE_MM = 72, 3  # horizontally from tip to root, and how softly that limit sets in [MRI]
MAX_TIGHTENING = 2.5  # of the curvature, to keep that limit [by eye]
USUAL_BLADE_SLOPE_DEG = 28  # in front of the first coil, the contour tends to this slope... [EMA]
BLADE_RELAXATION_MM = 22  # ...exponentially, over this distance [EMA]
TIP_CURL_DEG, TIP_CURL_LENGTH_MM = 18, 7  # how much further its end turns down, and over what length [MRI]
ROOT_ABOVE_HYOID_MM = 20  # the contour is modelled down to this height, and then runs to the hyoid [template]
# The tip's motion, for a first coil that is near to it and for one that is far back. [EMA]
TIP_DISTANCE_RAMP_MM = (6, 16)
TIP_TURN_GAINS = (0.5, 1)  # the fraction of the first chord's rotation that it follows
TIP_RISE_GAINS = (1, 0.5)  # the fraction of the first coil's rise
MIN_CHORD_MM = 12  # a shorter chord's rotation counts for less, since it magnifies the coils' noise [by eye]
BACK_TURN_GAIN = 0.45  # the fraction of the last chord's rotation that the back follows [MRI]
LOSS_AT_HYOID = np.array([0.8, 1, 0.5])  # the fraction of that motion in x, y and z that is lost there [MRI]
ROOT_ADVANCE_PER_RISE = 1.0  # at the hyoid's height, in mm for each mm that the last two coils rise [MRI]

# Virtual midline coils, where lateral coils must stand in
USUAL_COIL_SPACING_MM = 16  # between neighbouring midline coils [adult]
MIDLINE_ABOVE_LATERAL_MM = 2  # how much higher the midline is than a lateral coil [by eye]
REAR_VIRTUAL_COIL_RISE_MM = 1  # how much higher the midline is one spacing further back [by eye]

# Where the FEM tongue is anchored
ANCHOR_RADIUS_MM = {"jaw": 10, "hyoid": 13}  # the weight is 1 within half of this, and 0 beyond it [by eye]
ANCHOR_DISTANCE_SCALE = (1, 0.6, 1)  # both attachments are wider than they are deep [template]
CHIN_ANCHOR_POINTS = 12  # samples down the back of the chin [numerical]

# The standard tongue (standard_tongue.py)

# Where each role's coil is attached, along the midline from the tip. [adult]
STANDARD_SITES_BEHIND_TIP_MM = {
    "tongue_tip": 10,
    "tongue_blade": 25,
    "tongue_dorsum": 41,
    "tongue_back": 55,
    "tongue_left": 24,
    "tongue_right": 24,
    "tongue_back_left": 41,
    "tongue_back_right": 41,
}
STANDARD_LATERAL_OFFSET_MM = 13  # of a lateral site from the midline [adult]

# The handles without coils: the tongue's apex, rear and root (tongue.py), the hyoid and the velum (fit.py)

ROOT_HANDLE_FRACTION = 0.74  # of the midline's length from the tip [template]
MIN_REAR_HANDLE_ROOM_MM = 24  # between the last coil and the root, for a handle to be put halfway [by eye]
HYOID_FROM_TONGUE_GAIN = 0.25 * np.eye(3)  # [by eye]
HYOID_FROM_JAW_GAIN = 0.3 * np.eye(3)  # [by eye]
VELUM_COIL_RAMP_X_MM = np.array([14, 1])  # the velum's weight, by distance in front of its coil [by eye]
VELUM_NASAL_LAG = 2  # that ramp is this much longer for each mm above the coil, or the nasal side would step [by eye]

# Lips (lips.py)

# The usual sites of the coils, on the vermilion borders, from where the lips meet. [template]
USUAL_LIP_COILS_MM = {"upper_lip": np.array([5.4, 0, 7.8]), "lower_lip": np.array([1.6, 0, -10.1])}

# The lip aperture (the height between the two coils) at which the lips touch
MIN_APERTURE_PERCENTILE = 0.3  # stands for the smallest aperture, but ignores outliers [by eye]
MIN_CLOSURE_S = 0.045  # a closure lasts at least this long, which is more than a frame of video [by eye]
# Without phone labels, the lips touch this far above their smallest aperture: raise it to close them earlier. With
# labels it only limits each bilabial's aperture, and CLOSURE_MARGIN_MM is the one to raise.
LIP_COMPRESSION_MM = 1.8  # [by eye]
CLOSURE_MARGIN_MM = 0.8  # the lips touch this far above the median bilabial... [by eye]
MIN_LIP_COMPRESSION_MM = 1  # ...and at least this far above the smallest aperture [by eye]
MAX_CLOSED_APERTURE_MM = 36  # unlabelled lips that never come nearer than this are taken not to close [by eye]
MAX_GUESSED_CLOSED_APERTURE_MM = 32  # the limit where the lips never close [by eye]
MIN_CLOSED_APERTURE_MM = 3  # [by eye]
PARTED_LIPS_MM = 3.0  # the gap that remains between lips that are not known to close [by eye]

# The lips' rest shape
CLOSED_FRAME_TOLERANCE_MM = 0.5  # frames this near to touching give the coils' rest positions [by eye]
RETRACTED_LIP_PERCENTILE = 15  # of the upper lip's x, at which its lining rests on the teeth [by eye]
PROTRUDED_LIP_PERCENTILE = 97  # of the upper lip's x, at which it is fully rounded... [by eye]
MIN_FULL_PROTRUSION_MM = 2  # ...if that is at least this far ahead of its median [MOCHA]
SEAM_BELOW_UPPER_COIL_FRACTION = 0.44  # of the height between the coils: where the lips meet... [template]
SEAM_HEIGHT_RANGE_MM = np.array([0.7, 2])  # ...within this of the upper incisors' edge... [adult]
MIN_COIL_TO_SEAM_MM = 3.5  # ...unless a coil would then be nearer than this [by eye]
LIP_LINE_SHIFT_RADII_MM = (70, 60, 22)  # in x, y and z, of the Gaussian that moves the face with that line [by eye]
CORNER_SHIFT_FRACTION = 0.85  # of that move, that the corners follow [template]
LIP_COIL_DISTANCE_SCALE = (0.05, 1, 1)  # a coil's vertex is the nearest as seen from the front [numerical]
LIP_COIL_MIN_OUTER = 0.99  # in the field "outer", so that a coil never sits on the lining [numerical]
COIL_BEYOND_CORNER_RANGE_MM = np.array([1.5, 7])  # how far to the side of the corner its coil is glued [by eye]
MOUTH_STRETCH_RANGE = (0.7, 1.25)  # of the mouth's width, to suit that coil [adult]
MOUTH_STRETCH_RAMP_MM = (30, 2)  # by distance from the seam [by eye]
# The skin comes back towards the teeth by at most this much to meet a coil. A coil further back lies inside the lip.
MAX_THINNING_MM = {"upper_lip": 4.0, "lower_lip": 4.0, "lip_left": 4.5, "lip_right": 4.5}  # [adult]
MAX_VERMILION_THINNING_MM = 2.0  # the same for the vermilion, where the coil is on the skin [adult]
MAX_LOWER_LIP_POUT_MM = 1.5  # the lower vermilion then advances at most this much more than the upper [by eye]
VERMILION_HEIGHT_MM = 10  # over the surface, from the seam [template]
MIN_PIN_SPACING_MM = 3.5  # a coil nearer than this to the front of its lip is on the vermilion [numerical]
MIN_REPORTED_COIL_DEPTH_MM = 1  # [by eye]
LIP_COIL_MAX_DEPTH_MM = 30  # behind where the lips meet [template]
LIP_PIN_REACH_MM = 20  # of the warp that puts a vertex on each coil [by eye]
LIP_PIN_RAMP_Z_MM = (42, 22)  # above the mouth, the warp fades so as to spare the nose... [template]
LIP_PIN_MIN_WEIGHT = 0.05  # ...but never to zero, since a pin's move is divided by its weight [numerical]

# The left corner without a coil lies between the lips, and draws in as the upper lip protrudes and the mouth opens.
CORNER_FROM_UPPER_LIP_GAIN = np.array([[0.45, 0, 0], [-0.4, 0.15, -0.03], [0, 0, 0.4]])  # [corners]
CORNER_FROM_LOWER_LIP_GAIN = np.array([[0.45, 0, 0], [-0.14, 0.15, 0.14], [0, 0, 0.4]])  # [corners]

# Skin weights of the face. Positions are from where the lips meet. All of these are [by eye].
LENS_EXPONENT = 2.2  # the higher it is, the nearer to the corner a lip keeps its full weight
LENS_WIDENING, LENS_EASE_MM = 0.8, 5  # that weight reaches further aside for each mm of height, beyond about this
LENS_SMOOTH_HEIGHT_MM = 10  # from this height on, it ends without a kink
FREE_LINING_RAMP_MM = (21, 5)  # by height: towards the gums, the lining stays with its jaw
LIP_WEIGHT_RAMP_X_MM = (-32, -18)
LIP_WEIGHT_FADE_MM = {"upper_lip": 15, "lower_lip": 32}  # the height over which a lip's weight falls to 0
LIP_FULL_WEIGHT_MIN_MM = 9  # a lip has full weight up to its coil, or at least to this height
RIM_OUTER_REACH_MM = 16  # over the surface, the rim's weight ends at the coil, or at most this far from the seam
RIM_INNER_RAMP_MM = (-20, -5)  # the same on the lining
CORNER_FULL_WEIGHT_MARGIN_MM = 2  # a corner has full weight up to this far beyond its coil...
CORNER_WEIGHT_FADE_MM = 26  # ...and none this much further out
CORNER_WEIGHT_RAMP_X_MM = (-55, -25)
CHEEK_START_FRACTION = 0.7  # the cheek begins at this fraction of the mouth's half width...
CHEEK_END_MM = 6  # ...and is complete this far beyond the corner
CHEEK_JAW_RAMP_Z_MM = (26, -26)  # down the cheek, the skin passes from the skull to the mandible
NECK_JAW_RAMP_Z_MM = (-88, -50)  # down the neck, it leaves the mandible again
JAW_WEIGHT_RAMP_X_MM = (-100, -35)  # towards the ears, likewise...
JAW_WEIGHT_MIDLINE_SHIFT_MM = 25  # ...but near the midline that ramp starts this much further forward

# Colliders over the teeth (teeth_colliders.py)

# The upper guard: a skirt round the palate, and a tail behind it
SKIRT_REAR_MARGIN_MM = 1  # edges this near to the palate's rear get no skirt [numerical]
SKIRT_FAN_CENTRE_MM = 18  # behind the palate's front: the skirt fans out from there [template]
SKIRT_RING_OFFSETS_MM = (3.5, 30)  # outwards to the teeth's edges, and on along the occlusal plane [template]
TAIL_START_MM = 4  # edges this near to the palate's rear get a tail [numerical]
TAIL_OFFSET_MM = np.array([-10, 0, 16])  # from the tail's foot to its top [by eye]
GUARD_WELD_FRACTION = 0.05  # of an edge's length, within which palate and skirt share a vertex [numerical]

# The lower guard: a wall in polar coordinates about the centre of the dental arch
MANDIBLE_SAMPLE_STEP_MM = 1.2  # [numerical]
GUARD_COIL_CELL_MM = 0.3  # one coil sample in each such cube is tested [numerical]
INCISOR_REGION_MM = 15  # the incisors lie within this of the mandible's front... [template]
INCISOR_EDGE_MM = 2  # ...and their edge within this of the top there [template]
ARCH_CENTRE_MM = 28  # behind the incisors' edge, at the template's size [template]
ARCH_DEPTH_MM = 49  # from that edge to the last molars, at the template's size [template]
GUARD_BEARINGS_RAD = np.radians(np.arange(-120, 121, 6))  # the wall's columns; 0 is straight ahead [numerical]
GUARD_DEPTHS_MM = np.array([1.5, 4, 7, 10])  # its rows, below the teeth's top [numerical]
GUARD_DEPTH_MARGIN_MM = 1  # a row also clears the teeth this far below it [numerical]
GUARD_TEETH_SECTOR_RAD = 0.1  # half the angle within which teeth shape a column [numerical]
GUARD_COIL_SECTOR_RAD = 0.22  # half the angle within which a column gives way to a coil [by eye]
GUARD_CLEARANCE_MM = 0.4  # kept between the tongue coils and the guard [by eye]
GUARD_TOP_OFFSETS_MM = np.array([14, 6, 1.5])  # outwards, of the rows that cover the biting surfaces [by eye]
GUARD_CURL_OFFSETS_MM = np.array([2.5, 8, 14])  # outwards, of the rows that curl away below... [by eye]
GUARD_CURL_DROPS_MM = np.array([6, 12, 15])  # ...and how far down they go [by eye]
GUARD_FLARE_MM = np.array([[-6, 2, 0], [-13, 6, 0], [-20, 14, 0]])  # the columns behind the left molars [by eye]
