#include "trace.h"

#include <math.h>
#include <stdarg.h>

static FILE *file;

void trace_open(int world_rank) {
  char name[32];
  snprintf(name, sizeof name, "trace.%d", world_rank);
  file = fopen(name, "w");
}

void trace_close(void) { fclose(file); }
void trace_begin(const char *kind) { fprintf(file, "{'kind': '%s'", kind); }
void trace_end(void) { fputs("}\n", file); }

void trace(const char *kind, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  trace_begin(kind);
  fputs(", ", file);
  vfprintf(file, format, arguments);
  trace_end();
  va_end(arguments);
}

static void write_number(double value) {
  if (isfinite(value)) fprintf(file, "%.17g", value);
  else fputs(isnan(value) ? "NaN" : value > 0 ? "Infinity" : "-Infinity", file);
}

void trace_number(const char *name, double value) {
  fprintf(file, ", '%s': ", name);
  write_number(value);
}

void trace_list(const char *name, const double *values, int count) {
  fprintf(file, ", '%s': [", name);
  for (int i = 0; i < count; i++) {
    if (i) fputs(", ", file);
    write_number(values[i]);
  }
  fputs("]", file);
}

/* Traces one answer of `status`, under the name of the query. */
#define QUERY(Kind, Name, Type)                     \
  do {                                              \
    Type answer = -99;                              \
    braid_##Kind##StatusGet##Name(status, &answer); \
    trace_number(#Name, answer);                    \
  } while (0)

#define QUERY_PROGRESS(Kind)           \
  do {                                 \
    QUERY(Kind, Level, int);           \
    QUERY(Kind, Iter, int);            \
    QUERY(Kind, NLevels, int);         \
    QUERY(Kind, NRefine, int);         \
    QUERY(Kind, NTPoints, int);        \
    QUERY(Kind, Done, int);            \
    QUERY(Kind, CallingFunction, int); \
  } while (0)

static void trace_accuracy(braid_StepStatus status) {
  double accuracy;
  QUERY(Step, OldFineTolx, double);
  braid_GetSpatialAccuracy(status, 1e-2, 1e-10, &accuracy);
  trace_number("accuracy", accuracy);
}

static void trace_factors(braid_Status status) {
  double factors[5];
  for (int level = -1, factor; level < 4; level++) {
    braid_StatusGetCFactor(status, &factor, level);
    factors[level + 1] = factor;
  }
  trace_list("factors", factors, 5);
}

void trace_step(const App *app, const char *kind, const Vector *ustop, const Vector *fstop,
                const Vector *u, braid_StepStatus status) {
  double latest[2];
  int count = -2;
  trace_begin(kind);
  QUERY_PROGRESS(Step);
  QUERY(Step, T, double);
  QUERY(Step, Tstop, double);
  QUERY(Step, TIndex, int);
  QUERY(Step, Tol, double);
  QUERY(Step, DeltaRank, int);
  QUERY(Step, SingleErrorEstStep, double);
  braid_StepStatusGetRNorms(status, &count, latest);
  trace_list("latest", latest, count);
  trace_number("u", u->v[0]);
  trace_number("ustop", ustop->v[0]);
  trace_number("aliased", ustop == u);
  trace_number("forced", fstop != NULL);
  if (app->accuracy) trace_accuracy(status);
  trace_front(app->core);
  trace_end();
}

void trace_front(braid_Core core) {
  int locked;
  double blow_up;
  braid_GetFront(core, &locked, &blow_up);
  trace_number("locked", locked);
  trace_number("blow_up", blow_up);
}

int trace_state(App *app, Vector *u, braid_AccessStatus status) {
  trace_begin("state");
  QUERY(Access, TIndex, int);
  QUERY(Access, T, double);
  QUERY(Access, NRefine, int);
  trace_list("u", u->v, app->width);
  trace_end();
  return 1;
}

static void trace_basis(const App *app, braid_AccessStatus status) {
  double entries[MAX_WIDTH * MAX_WIDTH], exponents[MAX_WIDTH];
  int count = 0;
  Vector *column;
  for (int k = 0; braid_AccessStatusGetBasisVec(status, &column, k), column; k++)
    for (int c = 0; c < app->width; c++) entries[count++] = column->v[c];
  trace_list("basis", entries, count);
  count = MAX_WIDTH;
  braid_AccessStatusGetLocalLyapExponents(status, exponents, &count);
  trace_list("exponents", exponents, count);
  count = -1;
  braid_AccessStatusGetLocalLyapExponents(status, exponents, &count);
  trace_list("last_exponent", exponents, count);
}

int trace_access(App *app, Vector *u, braid_AccessStatus status) {
  double t;
  int iteration, level, done;
  trace_begin("access");
  QUERY_PROGRESS(Access);
  QUERY(Access, T, double);
  QUERY(Access, TIndex, int);
  QUERY(Access, Residual, double);
  QUERY(Access, WrapperTest, int);
  QUERY(Access, DeltaRank, int);
  QUERY(Access, SingleErrorEstAccess, double);
  braid_AccessStatusGetTILD(status, &t, &iteration, &level, &done);
  trace_list("TILD", (double[]){t, iteration, level, done}, 4);
  trace_number("u", u->v[0]);
  trace_factors((braid_Status)status);
  trace_basis(app, status);
  trace_end();
  return 1;
}

static void trace_slice(braid_SyncStatus status, int level, int points) {
  int upper, lower;
  double *values = calloc(points, sizeof(double));
  char name[32];
  braid_SyncStatusGetTIUL(status, &upper, &lower, level);
  braid_SyncStatusGetTimeValues(status, &values, upper, lower, level);
  snprintf(name, sizeof name, "times%d", level);
  trace_list(name, values, upper - lower + 1);
  for (int i = -1, owner; i < points - 1; i++) {
    braid_SyncStatusGetProc(status, &owner, level, i);
    values[i + 1] = owner;
  }
  snprintf(name, sizeof name, "owners%d", level);
  trace_list(name, values, points);
  free(values);
}

static void trace_estimates(braid_SyncStatus status) {
  int count;
  braid_SyncStatusGetNumErrorEst(status, &count);
  double *estimates = malloc(count * sizeof(double));
  braid_SyncStatusGetAllErrorEst(status, estimates);
  trace_list("estimates", estimates, count);
  free(estimates);
}

int trace_sync(App *app, braid_SyncStatus status) {
  int levels, last, size;
  MPI_Comm comm;
  trace_begin("sync");
  QUERY_PROGRESS(Sync);
  braid_SyncStatusGetNLevels(status, &levels);
  braid_SyncStatusGetNTPoints(status, &last);
  for (int level = 0; level < levels && level < 2; level++) trace_slice(status, level, last + 3);
  trace_estimates(status);
  braid_SyncStatusGetTComm(status, &comm);
  MPI_Comm_size(comm, &size);
  trace_number("time_ranks", size);
  trace_front(app->core);
  trace_end();
  return 1;
}

void trace_transfer(const char *kind, const Vector *u, braid_CoarsenRefStatus status) {
  double times[5];
  trace_begin(kind);
  QUERY(CoarsenRef, Level, int);
  QUERY(CoarsenRef, TIndex, int);
  QUERY(CoarsenRef, Iter, int);
  QUERY(CoarsenRef, NRefine, int);
  QUERY(CoarsenRef, T, double);
  QUERY(CoarsenRef, FTprior, double);
  QUERY(CoarsenRef, FTstop, double);
  QUERY(CoarsenRef, CTprior, double);
  QUERY(CoarsenRef, CTstop, double);
  braid_CoarsenRefStatusGetTpriorTstop(status, times, times + 1, times + 2, times + 3, times + 4);
  trace_list("times", times, 5);
  trace_number("u", u->v[0]);
  trace_end();
}

void trace_buffer(const char *kind, braid_BufferStatus status, int bytes) {
  trace_begin(kind);
  QUERY(Buffer, Level, int);
  QUERY(Buffer, TIndex, int);
  QUERY(Buffer, MessageType, int);
  trace_number("bytes", bytes);
  trace_end();
}
