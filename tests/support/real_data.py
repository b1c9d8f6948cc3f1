"""Files in the shared folder, and what is known of them."""

SPEECH = {
    "hprc": "hprc-mview/F01_B01_S01_R01_N.mat",
    "test3d": "mview-test3d/test3D.mat",
    "fsew0": "mocha-fsew0/fsew0_001.ema",
    "msak0": "mocha-msak0-bvh/msak0_001.bvh",
    "reidy": "ag501-reidy-greek/0021.pos",
    "tardis": "ag501-tardis/sf2_0005.txt",
    "stem": "stem-e2va/CXYFNE01.mat",
    "marquette": "ndi-marquette-jaw/sub003_oe.tsv",
    "xrmb": "xrmb-jw11/jw11_tp005.txy",
}

# Model-labelled on the midsagittal slice of the niivue head, in its own mm.
NIIVUE_LANDMARKS = """upper_incisor,-2,109,-124
palate_top,-1,78,-101
tongue_tip,-2,103,-118
tongue_top,-1,76,-103
tongue_back,-1,49,-114
tongue_root,-1,32,-138
"""

MAXILLA = "data/anatomy/artisynth/face/badinmaxilla.obj"
