"""Makes videos and figures of built mouths.

The entry point is `dispatch`, which chooses `video`, `sheet` or `contours` by the output's suffix. Each picture is put
together by `composition` from a `panel` for each view of each mouth.
"""
