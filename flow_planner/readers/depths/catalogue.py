"""Which of the object classes and attributes of S-57 keep a boat out.

Each class of the standard is in one group. RESTRN and CATREA close an area of any class.
"""

# Their DRVAL1 is their least depth: depth areas and dredged areas.
DEPTHS = ("DEPARE", "DRGARE")
UNSURVEYED = ("UNSARE",)
# Areas where depths or positions are in other terms than the cell's, unless this attribute has this code.
OTHER_UNITS = {"M_UNIT": ("DUNITS", 1), "M_HDAT": ("HORDAT", 2)}

FIXED = (
    *("LNDARE", "SLCONS", "CAUSWY", "DAMCON", "DYKCON", "GATCON", "FNCLNE"),  # Land, piers, dams, gates and walls.
    *("DRYDOC", "GRIDRN", "FLODOC", "PONTON", "HULKES"),  # Docks, and what is moored for good.
    *("PILPNT", "MORFAC", "PYLONS", "OFSPLF"),  # Piles, dolphins, bridges' piers and platforms.
    *("BUISGL", "LNDMRK", "FORSTC", "SILTNK", "CRANES"),  # Buildings and towers, which may stand in the water.
    *("BCNCAR", "BCNISD", "BCNLAT", "BCNSAW", "BCNSPP", "DAYMAR"),
    "ICEARE",  # Fast ice and glaciers.
)
FLOATING = ("BOYCAR", "BOYINB", "BOYISD", "BOYLAT", "BOYSAW", "BOYSPP", "LITFLT", "LITVES", "OILBAR", "LOGPON")
# These belong on land, and block any part of a depth area that they lie on, as mangroves and houses on stilts do.
ASHORE = (
    *("COALNE", "CANBNK", "RIVBNK", "LAKSHR", "LNDELV", "SLOGRD", "SLOTOP", "VEGATN"),
    *("BUAARE", "AIRARE", "RUNWAY", "PRDARE", "SQUARE"),
)
# These block if they float, or have no room under them.
OVERHEAD = ("BRIDGE", "CBLOHD", "PIPOHD", "CONVYR")

# These block the way unless their VALSOU, the depth over them, is known and enough.
SUNKEN = ("UWTROC", "WRECKS", "OBSTRN", "MARCUL", "FSHFAC", "RAPIDS", "WATFAL")
# These block where their WATLEV says that they show, and the depth areas say that the bottom does not.
MAY_DRY = ("SBDARE", "LNDRGN", "NEWOBJ")
TURBULENCE = ("WATTUR",)

# The next four block only if they state a depth that is too little.
SOUNDINGS = ("SOUNDG",)
CONTOURS = ("DEPCNT",)
PIPES_AND_CABLES = ("PIPSOL", "CBLSUB")
ROUTES_AND_BERTHS = ("FAIRWY", "DWRTCL", "DWRTPT", "RCRTCL", "RECTRC", "TWRTPT", "BERTHS")

RESTRICTED_AREAS = ("RESARE",)
# Wind farms and oil fields count as restricted, since their structures may not be charted one by one.
PRODUCTION_AREAS = ("OSPARE",)

HARMLESS = (
    # Limits and names.
    *("ADMARE", "CONZNE", "COSARE", "CUSZNE", "EXEZNE", "FRPARE", "FSHZNE", "HRBARE", "SEAARE", "STSLNE", "TESARE"),
    # What the water is used for, and cautions.
    *("ACHARE", "ACHBRT", "CBLARE", "CTNARE", "CTSARE", "DMPGRD", "FSHGRD", "ICNARE", "MIPARE", "PILBOP", "PIPARE"),
    *("SPLARE", "SUBTLN"),
    # Routeing that states no depth.
    *("ARCSLN", "ASLXIS", "FERYRT", "ISTZNE", "NAVLNE", "PRCARE", "RADLNE", "RADRNG", "RCTLPT", "RDOCAL"),
    *("TSELNE", "TSEZNE", "TSSBND", "TSSCRS", "TSSLPT", "TSSRON"),
    # Equipment and services. What carries them is charted too, and may be a bridge over the channel.
    *("FOGSIG", "LIGHTS", "RADRFL", "RADSTA", "RDOSTA", "RETRFL", "RTPBCN", "SISTAT", "SISTAW", "TOPMAR"),
    *("CGUSTA", "CHKPNT", "CTRPNT", "DISMAR", "HRBFAC", "RSCSTA", "SMCFAC"),
    # These cross water only above or below it.
    *("RAILWY", "ROADWY", "TUNNEL"),
    # Waters that are open only where a depth area covers them.
    *("CANALS", "DOCARE", "LAKARE", "LOKBSN", "RIVERS", "TIDEWY"),
    # The bottom, whose depth the depth areas give. A swept depth says only that nothing is shallower.
    *("SNDWAV", "SPRING", "SWPARE", "WEDKLP"),
    # Tides, currents and magnetism.
    *("CURENT", "LOCMAG", "MAGVAR", "TS_FEB", "TS_PAD", "TS_PNH", "TS_PRH", "TS_TIS", "T_HMON", "T_NHMN", "T_TIMS"),
)
# Also harmless: facts about the data, collections of objects, and drawings.
NOT_FEATURES = (
    *("M_ACCY", "M_COVR", "M_CSCL", "M_HOPA", "M_NPUB", "M_NSYS", "M_PROD", "M_QUAL", "M_SDAT", "M_SREL", "M_VDAT"),
    *("C_AGGR", "C_ASSO", "C_STAC", "$AREAS", "$COMPS", "$CSYMB", "$LINES", "$TEXTS"),
)
MAY_BLOCK = (
    *(*DEPTHS, *UNSURVEYED, *OTHER_UNITS, *FIXED, *FLOATING, *ASHORE, *OVERHEAD, *SUNKEN, *MAY_DRY, *TURBULENCE),
    *(*SOUNDINGS, *CONTOURS, *PIPES_AND_CABLES, *ROUTES_AND_BERTHS, *RESTRICTED_AREAS, *PRODUCTION_AREAS),
)
# Each object of this class defines itself, in free text.
NEW_OBJECT = "NEWOBJ"

# The widths of lines and points, in millimetres at the chart's scale.
FIXED_WIDTH, FLOATING_WIDTH, SUNKEN_WIDTH = 0.2, 1.0, 2.0

# WATLEV: partly under at high water, always dry, covers and uncovers, awash, dry but for floods, floating.
SURFACING = (1, 2, 4, 5, 6, 7)
# What overrules the VALSOU of a sunken danger: it surfaces, a wreck shows its masts or hull, an obstruction is a boom,
# or the depth is not known.
NOT_CLEAR = {"WATLEV": SURFACING, "CATWRK": (4, 5), "CATOBS": (8, 10), "QUASOU": (2,)}
# CATBRG.
PONTOON_BRIDGE = 6
# CATWAT: breakers and bomboras, which mark shoals.
BREAKING = (1, 5)
# RESTRN: entry prohibited, and area to be avoided; then entry restricted.
NO_ENTRY = (7, 14)
RESTRICTED_ENTRY = 8
# CATREA: an offshore safety zone, a minefield, a swimming area.
DANGEROUS_AREAS = (1, 14, 18)
# CATCOV: the chart has data here.
HAS_COVERAGE = 1

# What a scenario may name as an area: the object classes, and the values of RESTRN on any class.
NAMED_AREAS = {
    "fairways": (("FAIRWY",), ()),
    # A scheme's lanes, crossings, roundabouts and separation zones; and two-way, deep-water and recommended routes.
    "traffic_lanes": (("TSSLPT", "TSSCRS", "TSSRON", "TSEZNE", "TWRTPT", "DWRTPT", "RCTLPT"), ()),
    "anchorages": (("ACHARE",), ()),
    "speed_restrictions": ((), (13, 27)),  # No wake, and speed restricted.
}

ATTRIBUTES = [
    *("DRVAL1", "VALSOU", "VALDCO", "DEPTH", "BURDEP", "VERCLR", "RESTRN", "CATREA", "CATBRG", "CATWAT"),
    *("DUNITS", "HORDAT", *NOT_CLEAR),
]
# If GDAL's tables lacked one of these, the class would read as open water.
NEEDED_ATTRIBUTES = {
    **dict.fromkeys((*PIPES_AND_CABLES, *ROUTES_AND_BERTHS), ("DRVAL1",)),
    **dict.fromkeys((*MAY_DRY, "UWTROC", "WRECKS", "OBSTRN", "MARCUL"), ("WATLEV",)),
    "BRIDGE": ("CATBRG", "VERCLR"),
    "DEPCNT": ("VALDCO",),
    "RESARE": ("RESTRN", "CATREA"),
    "SOUNDG": ("DEPTH",),
    "WATTUR": ("CATWAT",),
}
