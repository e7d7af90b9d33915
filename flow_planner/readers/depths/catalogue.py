"""Which of the object classes and attributes of S-57 keep a boat out."""

# Areas whose DRVAL1 is their least depth: depth areas and dredged areas.
DEPTHS = ("DEPARE", "DRGARE")
UNSURVEYED = "UNSARE"
SOUNDINGS = "SOUNDG"

FIXED = (
    *("LNDARE", "SLCONS", "CAUSWY", "DAMCON", "DYKCON", "GATCON", "FNCLNE"),  # Land, piers, dams, gates and walls.
    *("DRYDOC", "GRIDRN", "FLODOC", "PONTON", "HULKES"),  # Docks, and what is moored for good.
    *("PILPNT", "MORFAC", "PYLONS", "OFSPLF"),  # Piles, dolphins, bridges' piers and platforms.
    *("BUISGL", "LNDMRK", "FORSTC", "SILTNK", "CRANES"),  # Buildings and towers, which may stand in the water.
    *("BCNCAR", "BCNISD", "BCNLAT", "BCNSAW", "BCNSPP", "DAYMAR"),
)
FLOATING = ("BOYCAR", "BOYINB", "BOYISD", "BOYLAT", "BOYSAW", "BOYSPP", "LITFLT", "LITVES", "OILBAR", "LOGPON")
# These block the way unless their VALSOU, the depth over them, is known and enough.
SUNKEN = ("UWTROC", "WRECKS", "OBSTRN", "MARCUL", "FSHFAC", "RAPIDS", "WATFAL")
OVERHEAD = ("BRIDGE", "CBLOHD", "PIPOHD", "CONVYR")

# The widths of lines and points, in millimetres at the chart's scale.
FIXED_WIDTH, FLOATING_WIDTH, SUNKEN_WIDTH = 0.2, 1.0, 2.0

# WATLEV: partly under at high water, always dry, covers and uncovers, awash, floating.
SURFACING = (1, 2, 4, 5, 7)
# RESTRN: entry prohibited, and area to be avoided; then entry restricted.
NO_ENTRY, RESTRICTED_ENTRY = (7, 14), 8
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

ATTRIBUTES = ["DRVAL1", "VALSOU", "WATLEV", "RESTRN", "CATREA", "CATCOV"]
