/* Carries out its arguments in order, as in "nt=8 levels=2 drive maxiter=3 drive".
 * The words that describe the problem are read first, wherever they stand. */
#include <math.h>

#include "adjoint.h"
#include "braid_test.h"
#include "features.h"
#include "hazards.h"
#include "settings.h"
#include "trace.h"

typedef struct {
  App app;
  MPI_Comm world, time;
  int no_access;
  braid_Core cores[2]; /* a stack: words act on the top */
  int depth;
  MPI_Request listener;
  char heard[256];
} Probe;

static int reductions, sends, receives;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  reductions++;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request) {
  sends++;
  return PMPI_Isend(buffer, count, type, to, tag, comm, request);
}

int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request) {
  receives++;
  return PMPI_Irecv(buffer, count, type, from, tag, comm, request);
}

static void split_in_space(Probe *probe, int px) {
  MPI_Comm space;
  int rank, size;
  braid_SplitCommworld(&probe->world, px, &space, &probe->time);
  MPI_Comm_rank(space, &rank);
  MPI_Comm_size(space, &size);
  trace("space", "'rank': %d, 'size': %d", rank, size);
  MPI_Comm_free(&space);
}

/* The odd ranks solve. The even ones never call the library. */
static void keep_half(Probe *probe) {
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2 ? 0 : MPI_UNDEFINED, rank, &probe->world);
  probe->time = probe->world;
}

static int describe_problem(Probe *probe, const char *name, double value) {
  App *app = &probe->app;
  if (IS("nt")) app->steps = value;
  else if (IS("T")) app->stop = value;
  else if (IS("width")) app->width = value;
  else if (IS("source")) app->source = value;
  else if (IS("flat")) app->flat = value;
  else if (IS("poison")) app->poison = value;
  else if (IS("accuracy")) app->accuracy = 1;
  else if (IS("loose_until")) app->loose_until = value;
  else if (IS("flat_basis")) app->flat_basis = 1;
  else if (IS("set_size")) app->set_size = 1;
  else if (IS("brief")) app->brief = 1;
  else if (IS("no_access")) probe->no_access = 1;
  else if (IS("px")) split_in_space(probe, value);
  else if (IS("half")) keep_half(probe);
  else
    return describe_hazard(&app->hazards, name, value) || describe_wish(&app->wishes, name, value);
  return 1;
}

static int push_core(Probe *probe) {
  App *app = &probe->app;
  braid_Core *core = &probe->cores[probe->depth++];
  braid_PtFcnAccess access = app->brief ? trace_state : trace_access;
  int code =
      braid_Init(probe->world, probe->time, 0, app->stop, app->steps, app, decay_step, decay_init,
                 decay_clone, decay_free, decay_sum, decay_norm, probe->no_access ? NULL : access,
                 decay_size, decay_pack, decay_unpack, core);
  return code | braid_SetSync(*core, app->brief ? NULL : trace_sync);
}

static int trace_norms(braid_Core core, int count) {
  double norms[128] = {0};
  int code = braid_GetRNorms(core, &count, norms);
  trace_number("count", count);
  trace_list("norms", norms, count ? count : 1);
  return code;
}

static void trace_convergence(braid_Core core) {
  int converged;
  double norm, tolerance;
  braid_GetConvergence(core, &converged, &norm, &tolerance);
  trace_number("converged", converged);
  trace_number("tolerance", tolerance);
}

static int drive(App *app, braid_Core core) {
  int code = braid_Drive(core), iterations, levels, time_rank;
  braid_GetNumIter(core, &iterations);
  braid_GetNLevels(core, &levels);
  braid_GetMyID(core, &time_rank);
  trace_begin("result");
  trace_number("code", code);
  trace_number("iterations", iterations);
  trace_number("levels", levels);
  trace_number("time_rank", time_rank);
  trace_number("reductions", reductions);
  trace_number("peak", app->peak);
  trace_number("clones", app->clones);
  trace_number("fused_calls", app->fused_calls);
  trace_number("misaligned", app->misaligned);
  trace_number("failures", app->failures);
  trace_number("sends", sends);
  trace_number("receives", receives);
  trace_convergence(core);
  trace_front(core);
  trace_adjoint(app);
  trace_norms(core, 128);
  trace_end();
  return code;
}

static int ask_norms(braid_Core core, int count) {
  trace_begin("norms");
  int code = trace_norms(core, count);
  trace_end();
  return code;
}

static int trace_last(braid_Core core) {
  struct _braid_BaseVector_struct untouched = {&(Vector){{-99}}};
  braid_BaseVector last = &untouched;
  int code = _braid_UGetLast(core, &last);
  trace("last", "'u': %.17g", last ? last->userVector->v[0] : 0);
  return code;
}

static int test_delta(App *app, int rank) {
  return braid_TestDelta(app, MPI_COMM_SELF, stderr, 0, 0.5, rank, decay_init, decay_init_basis,
                         NULL, decay_free, decay_clone, decay_sum, decay_size, decay_pack,
                         decay_unpack, decay_dot, decay_step);
}

static int test_inner_product(App *app, double other_time) {
  return braid_TestInnerProd(app, MPI_COMM_SELF, stderr, 0, other_time, decay_init, decay_free,
                             decay_sum, decay_dot);
}

/* A receive of the user's own that would match any message on comm_t. */
static int start_listening(Probe *probe) {
  return MPI_Irecv(probe->heard, sizeof probe->heard, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG,
                   probe->time, &probe->listener);
}

static int stop_listening(Probe *probe) {
  int rank;
  MPI_Comm_rank(probe->time, &rank);
  MPI_Send("mine", 5, MPI_BYTE, rank, 0, probe->time);
  MPI_Wait(&probe->listener, MPI_STATUS_IGNORE);
  trace("heard", "'text': '%.4s'", probe->heard);
  return 0;
}

static int carry_out(Probe *probe, const char *name, const char *text) {
  if (IS("newcore")) return push_core(probe);
  braid_Core core = probe->cores[probe->depth - 1];
  probe->app.core = core;
  if (IS("drive")) return drive(&probe->app, core);
  if (IS("destroy")) return probe->depth--, braid_Destroy(core);
  if (IS("forget")) return probe->app.core = probe->cores[--probe->depth] = NULL, 0;
  if (IS("discard")) return braid_DiscardSolution(core);
  if (IS("rnorms")) return ask_norms(core, atoi(text));
  if (IS("stats")) return braid_PrintStats(core);
  if (IS("timers")) return braid_PrintTimers(core);
  if (IS("resettimer")) return braid_ResetTimer(core);
  if (IS("history")) return braid_WriteConvHistory(core, text);
  if (IS("last")) return trace_last(core);
  if (IS("testdelta")) return test_delta(&probe->app, atoi(text));
  if (IS("testinnerprod")) return test_inner_product(&probe->app, atof(text));
  if (IS("limits")) return braid_Int_Max - 1 == -(braid_Int_Min + 2);
  if (IS("rand")) return braid_Rand();
  if (IS("listen")) return start_listening(probe);
  if (IS("hear")) return stop_listening(probe);
  int code = apply_adjoint_word(&probe->app, name, atof(text));
  return code == UNKNOWN_WORD ? apply_setting(core, name, text) : code;
}

static const char *split_word(const char *word, char name[32]) {
  int length = strcspn(word, "=");
  snprintf(name, 32, "%.*s", length, word);
  return word + length + (word[length] == '=');
}

static void solve(Probe *probe, int count, char **words) {
  char name[32];
  push_core(probe);
  for (int i = 0; i < count; i++) {
    const char *text = split_word(words[i], name);
    int code = carry_out(probe, name, text);
    if (code == UNKNOWN_WORD) fprintf(stderr, "unknown word %s\n", name), abort();
    trace("call", "'name': '%s', 'code': %d", name, code);
  }
  while (probe->depth) braid_Destroy(probe->cores[--probe->depth]);
}

int main(int argc, char **argv) {
  static Probe probe = {
      .app = {.width = 1, .steps = 10, .stop = 5, .hazards = {.guess = 0.456, .failure = NAN}}};
  char name[32], *words[argc];
  int count = 0, rank;
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(probe.world = probe.time = MPI_COMM_WORLD, &rank);
  trace_open(rank);
  for (int i = 1; i < argc; i++) {
    const char *text = split_word(argv[i], name);
    if (!describe_problem(&probe, name, atof(text))) words[count++] = argv[i];
  }
  if (probe.world != MPI_COMM_NULL) solve(&probe, count, words);
  trace("exit", "'live': %d", probe.app.live);
  trace_close();
  if (probe.time != MPI_COMM_WORLD && probe.time != MPI_COMM_NULL) MPI_Comm_free(&probe.time);
  return MPI_Finalize();
}
