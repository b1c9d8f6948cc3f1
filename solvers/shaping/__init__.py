"""What the tongue does where no coil measures it, for both engines: it closes, grooves, braces and keeps its volume.

`gestures.py` defines the gestures of speech, and `from_labels.py` and `from_motion.py` find when each is made.
`postures.py` says what each does to the mesh. `tip_pitch.py` turns the tip by its coil's orientation, `throat.py` makes
the velum and the pharynx wall an obstacle, and `volume.py` says where lost volume is put back.
"""
