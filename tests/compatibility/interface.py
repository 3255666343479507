"""XBraid's interface in C, written out apart from our headers.

A row is some names, a colon, and their argument types. I, R and V are the integer, real and vector
types; a callback or a status goes by its short name.
"""

CALLBACKS = """
Step: V V V StepStatus
Init SInit: R V*
Clone SClone: V V*
Free SFree: V
Sum: R V R V
SpatialNorm: V R*
Access: V AccessStatus
BufSize: I* BufferStatus
BufPack: V void* BufferStatus
BufUnpack: void* V* BufferStatus
BufAlloc: void** I BufferStatus
BufFree: void**
Residual: V V StepStatus
Sync: SyncStatus
TimeGrid: R* I* I*
InitBasis: R I V*
InnerProd: V V R*
SCoarsen SRefine: V V* CoarsenRefStatus
ObjectiveT: V ObjectiveStatus R*
ObjectiveTDiff: V V R ObjectiveStatus
StepDiff: V V V V StepStatus
PostprocessObjective PostprocessObjective_diff: R R*
ResetGradient:
"""

# These take a core first. BraidCore has the first group as methods, with the same arguments.
CORE_IN_BOTH = """
Drive SetFMG SetFinalFCRelax SetDefaultPrintFile SetIncrMaxLevels:
SetMaxLevels SetMinCoarse SetMaxIter SetTemporalNorm SetNFMG SetNFMGVcyc SetSkip SetStorage: I
SetSeqSoln SetRelaxOnlyCG SetAccessLevel SetPrintLevel SetFileIOLevel SetTimings: I
SetRefine SetMaxRefinements SetTPointsCutoff SetPeriodic SetRevertedRanks: I
SetCFactor SetNRelax SetDeferDelta: I I
SetLyapunovEstimation SetRichardsonEstimation: I I I
SetCRelaxWt: I R
SetAbsTol SetRelTol: R
SetPrintFile: Text
SetTimeGrid: TimeGrid
SetFullRNormRes: Residual
GetNumIter GetNLevels GetMyID: I*
GetRNorms: I* R*
"""
CORE_IN_C = """
Destroy PrintStats PrintTimers ResetTimer:
SetResidualComputation: I
SetResidual: Residual
SetSync: Sync
SetInnerProd: InnerProd
SetBufAllocFree: BufAlloc BufFree
SetTimerFile: I Text
WriteConvHistory: Text
SetDeltaCorrection: I InitBasis InnerProd
SetSpatialCoarsen: SCoarsen
SetSpatialRefine: SRefine
SetShell: SInit SClone SFree
SetPostprocessObjective: PostprocessObjective
SetPostprocessObjective_diff: PostprocessObjective_diff
"""
# BraidAdjointCore has these as methods.
ADJOINT_CORE = """
SetTStartObjective SetTStopObjective SetAbsTolAdjoint SetRelTolAdjoint: R
SetObjectiveOnly: I
GetObjective GetRNormAdjoint: R*
"""

BUFFERS = "BufSize BufPack BufUnpack"
WITHOUT_CORE = f"""
Init: Comm Comm R R I App Step Init Clone Free Sum SpatialNorm Access {BUFFERS} Core*
InitAdjoint: ObjectiveT ObjectiveTDiff StepDiff ResetGradient Core*
SplitCommworld: ConstComm* I Comm* Comm*
Rand:
GetSpatialAccuracy: StepStatus R R R*
"""

# These begin with App Comm FILE* R.
CHECKS = f"""
TestInitAccess: Init Access Free
TestClone: Init Access Free Clone
TestSum: Init Access Free Clone Sum
TestSpatialNorm: Init Free Clone Sum SpatialNorm
TestBuf: Init Free Sum SpatialNorm {BUFFERS}
TestCoarsenRefine: R R Init Access Free Clone Sum SpatialNorm SCoarsen SRefine
TestResidual: R Init Access Free Clone Sum SpatialNorm Residual Step
TestAll: R R Init Free Clone Sum SpatialNorm {BUFFERS} SCoarsen SRefine Residual Step
TestInnerProd: R Init Free Sum InnerProd
TestDelta: R I Init InitBasis Access Free Clone Sum {BUFFERS} InnerProd Step
"""

# By the kinds of status that have them. The generic status has all.
QUERIES = {
    "Access Step CoarsenRef": "GetT: R*",
    "Access Step CoarsenRef Buffer": "GetTIndex: I*",
    "Access Step Sync CoarsenRef Buffer": "GetLevel: I*",
    "Access Step Sync CoarsenRef": "GetIter GetNLevels GetNRefine GetNTPoints: I*",
    "Objective": """
        GetT GetTol: R*
        GetTIndex GetLevel GetIter GetNLevels GetNRefine GetNTPoints: I*""",
    "Access Step Sync": "GetDone GetCallingFunction: I*",
    "Access Step": """
        GetCFactor: I* I
        GetDeltaRank: I*
        GetBasisVec: V* I""",
    "Access": """
        GetResidual GetSingleErrorEstAccess: R*
        GetTILD: R* I* I* I*
        GetWrapperTest: I*
        GetLocalLyapExponents: R* I*""",
    "Step": """
        GetTstop GetTol GetOldFineTolx GetSingleErrorEstStep: R*
        GetTstartTstop: R* R*
        GetRNorms: I* R*
        SetOldFineTolx SetTightFineTolx SetRFactor SetRSpace: R""",
    "Step Sync": "GetTIUL: I* I* I",
    "Sync": """
        GetTimeValues: R** I I I
        GetProc: I* I I
        GetTComm: Comm*
        GetNumErrorEst: I*
        GetAllErrorEst: R*""",
    "CoarsenRef": """
        GetFTprior GetFTstop GetCTprior GetCTstop: R*
        GetTpriorTstop: R* R* R* R* R*""",
    "Buffer": """
        GetMessageType: I*
        SetSize SetBasisSize: R""",
    "": "SetRefinementDtValues: R R*",
}

PLAIN_TYPES = {"I": "int", "R": "double", "V": "braid_Vector", "void": "void", "FILE": "FILE"}
PLAIN_TYPES |= {"Text": "const char *", "Comm": "MPI_Comm", "ConstComm": "const MPI_Comm"}


def rows(table, first=""):
    """The short names of the argument types, by name."""
    pairs = (line.split(":") for line in table.strip().splitlines())
    return {name: f"{first} {types}".split() for names, types in pairs for name in names.split()}


def c_type(short):
    name = short.rstrip("*")
    prefix = "braid_PtFcn" if name in rows(CALLBACKS) else "braid_"
    return PLAIN_TYPES.get(name, prefix + name) + short[len(name) :]


def queries():
    """The kind of status, the name and the further arguments of each."""
    for kinds, table in QUERIES.items():
        for kind in ["", *kinds.split()]:
            yield from ((kind, name, types) for name, types in rows(table).items())


def functions():
    """The argument types of each function, by its name without `braid_`."""
    of_status = {f"{kind}Status{name}": [f"{kind}Status", *rest] for kind, name, rest in queries()}
    of_core = rows(CORE_IN_BOTH, "Core") | rows(CORE_IN_C + ADJOINT_CORE.lstrip(), "Core")
    return of_status | of_core | rows(WITHOUT_CORE) | rows(CHECKS, "App Comm FILE* R")
