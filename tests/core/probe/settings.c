#include "settings.h"

#include "features.h"

static const struct {
  const char *name;
  int (*set)(braid_Core, int);
} INTEGERS[] = {
    {"levels", braid_SetMaxLevels},
    {"mincoarse", braid_SetMinCoarse},
    {"maxiter", braid_SetMaxIter},
    {"tnorm", braid_SetTemporalNorm},
    {"nfmg", braid_SetNFMG},
    {"vcycles", braid_SetNFMGVcyc},
    {"skip", braid_SetSkip},
    {"storage", braid_SetStorage},
    {"seq", braid_SetSeqSoln},
    {"relaxonly", braid_SetRelaxOnlyCG},
    {"access", braid_SetAccessLevel},
    {"print", braid_SetPrintLevel},
    {"files", braid_SetFileIOLevel},
    {"timings", braid_SetTimings},
    {"periodic", braid_SetPeriodic},
    {"refine", braid_SetRefine},
    {"lock", braid_SetPrefixLocking},
    {"norms", braid_SetResidualComputation},
    {"cutoff", braid_SetTPointsCutoff},
    {"maxrefine", braid_SetMaxRefinements},
    {"reverted", braid_SetRevertedRanks},
    {"balance", braid_SetLoadBalancing},
    {"gather", braid_SetCoarsestGathering},
};

/* "m" is the factor of all levels and "m3" that of level 3. */
static int names_level(const char *name, const char *stem, int *level) {
  const char *digits = name + strlen(stem);
  if (strncmp(name, stem, strlen(stem)) || strspn(digits, "-0123456789") < strlen(digits)) return 0;
  *level = *digits ? atoi(digits) : -1;
  return 1;
}

static int set_number(braid_Core core, const char *name, double value) {
  int level;
  for (size_t i = 0; i < sizeof INTEGERS / sizeof *INTEGERS; i++)
    if (IS(INTEGERS[i].name)) return INTEGERS[i].set(core, value);
  if (names_level(name, "m", &level)) return braid_SetCFactor(core, level, value);
  if (names_level(name, "nrelax", &level)) return braid_SetNRelax(core, level, value);
  if (names_level(name, "weight", &level)) return braid_SetCRelaxWt(core, level, value);
  if (IS("tol")) return braid_SetAbsTol(core, value);
  if (IS("rtol")) return braid_SetRelTol(core, value);
  return UNKNOWN_WORD;
}

static int set_feature(braid_Core core, const char *name, int on) {
  braid_FusedOps fused = decay_fused_ops(on);
  if (IS("fmg")) return on ? braid_SetFMG(core) : 0;
  if (IS("finalrelax")) return on ? braid_SetFinalFCRelax(core) : 0;
  if (IS("residual")) return braid_SetResidual(core, on ? decay_residual : NULL);
  if (IS("fullnorm")) return braid_SetFullRNormRes(core, on ? decay_residual : NULL);
  if (IS("grid")) return braid_SetTimeGrid(core, decay_grid);
  if (IS("buffers")) return braid_SetBufAllocFree(core, decay_buffer_alloc, decay_buffer_free);
  if (IS("fused")) return braid_SetFusedOps(core, on ? &fused : NULL);
  if (IS("addlevels")) return on ? braid_SetIncrMaxLevels(core) : 0;
  if (IS("shells")) return on ? braid_SetShell(core, init_shell, clone_shell, strip_to_shell) : 0;
  if (IS("space"))
    return braid_SetSpatialCoarsen(core, on ? coarsen_mesh : NULL) |
           braid_SetSpatialRefine(core, on ? refine_mesh : NULL);
  return UNKNOWN_WORD;
}

static int set_richardson(braid_Core core, const char *name, int value) {
  static int estimate, extrapolate, order = 2;
  if (IS("estimate")) estimate = value;
  else if (IS("richardson")) extrapolate = value;
  else if (IS("order")) order = value;
  else return UNKNOWN_WORD;
  return braid_SetRichardsonEstimation(core, estimate, extrapolate, order);
}

/* Several words feed one call, so their values are remembered. */
static int set_delta(braid_Core core, const char *name, int value) {
  static int level, iteration, relax, coarse, exponents;
  if (IS("rank")) return braid_SetDeltaCorrection(core, value, decay_init_basis, decay_dot);
  if (IS("deferlevel")) return braid_SetDeferDelta(core, level = value, iteration);
  if (IS("deferiter")) return braid_SetDeferDelta(core, level, iteration = value);
  if (IS("relaxlv")) relax = value;
  else if (IS("coarselv")) coarse = value;
  else if (IS("exponents")) exponents = value;
  else return UNKNOWN_WORD;
  return braid_SetLyapunovEstimation(core, relax, coarse, exponents);
}

int apply_setting(braid_Core core, const char *name, const char *text) {
  if (IS("printfile"))
    return *text ? braid_SetPrintFile(core, text) : braid_SetDefaultPrintFile(core);
  if (IS("timerfile")) return braid_SetTimerFile(core, strlen(text), text);
  int code = set_number(core, name, atof(text));
  if (code == UNKNOWN_WORD) code = set_feature(core, name, atoi(text));
  if (code == UNKNOWN_WORD) code = set_richardson(core, name, atoi(text));
  return code == UNKNOWN_WORD ? set_delta(core, name, atoi(text)) : code;
}
