#include "tape.h"

#include "errors.h"

static braid_Vector value_of(braid_Vector u) { return xb_variable(u)->base.userVector; }

static size_t number_of(braid_Vector u) { return xb_variable(u)->number; }

static braid_Vector new_variable(Tape *tape, braid_Vector value) {
  Variable *variable = xb_resize(NULL, 1, sizeof(Variable));
  *variable = (Variable){{value}, tape->recording ? tape->variables++ : 0};
  return (braid_Vector)variable;
}

static braid_Vector copy_of_value(const Tape *tape, braid_Vector u) {
  braid_Vector copy = NULL;
  xb_copy(&tape->plain, 1, &xb_variable(u)->base.userVector, &copy);
  return copy;
}

static Operation *append(Tape *tape, OperationKind kind, braid_Vector x, braid_Vector y) {
  if (tape->count == tape->capacity) {
    tape->capacity = 2 * tape->capacity + 64;
    tape->operations = xb_resize(tape->operations, tape->capacity, sizeof(Operation));
  }
  Operation *operation = &tape->operations[tape->count++];
  *operation = (Operation){.kind = kind, .x = number_of(x), .y = number_of(y)};
  return operation;
}

static void record_at(Tape *tape, OperationKind kind, const Status *status, braid_Vector x,
                      braid_Vector y) {
  if (!tape->recording) return;
  Operation *operation = append(tape, kind, x, y);
  operation->place =
      (Place){status->caller, status->level, status->index, status->t, status->tstop};
  operation->y_value = copy_of_value(tape, y);
  if (x != y) operation->x_value = copy_of_value(tape, x);
}

void xb_record_term(Tape *tape, const Status *status, braid_Vector u) {
  record_at(tape, XB_OP_TERM, status, u, u);
}

void xb_record_send(Tape *tape, Route route, braid_Vector u) {
  if (tape->recording) append(tape, XB_OP_SEND, u, u)->route = route;
}

/* The copy gives its shape to an adjoint of 0, which the sender waits for like any other. */
void xb_record_receive(Tape *tape, Route route, braid_Vector u) {
  if (!tape->recording || !u) return;
  Operation *operation = append(tape, XB_OP_RECEIVE, u, u);
  operation->route = route;
  operation->y_value = copy_of_value(tape, u);
}

/* ---- The callbacks on Variables. Their app is the tape. ---- */

static const Callbacks *user_of(braid_App app) { return ((Tape *)app)->plain.user; }

#define CALL_USER(name, ...) user_of(app)->name(user_of(app)->app, __VA_ARGS__)

static int on_step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                   braid_StepStatus status) {
  record_at((Tape *)app, XB_OP_STEP, (const Status *)status, ustop, u);
  return xb_is_abandoned() ? 0 : CALL_USER(step, value_of(ustop), fstop, value_of(u), status);
}

static int on_init(braid_App app, double t, braid_Vector *u) {
  braid_Vector value = NULL;
  CALL_USER(init, t, &value);
  *u = new_variable((Tape *)app, value);
  return 0;
}

static int on_clone(braid_App app, braid_Vector u, braid_Vector *copy) {
  Tape *tape = (Tape *)app;
  braid_Vector value = NULL;
  CALL_USER(clone, value_of(u), &value);
  *copy = new_variable(tape, value);
  if (tape->recording) append(tape, XB_OP_CLONE, u, *copy);
  return 0;
}

static int on_free(braid_App app, braid_Vector u) {
  if (value_of(u)) CALL_USER(free, value_of(u));
  free(u);
  return 0;
}

static int on_sum(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y) {
  Tape *tape = (Tape *)app;
  if (tape->recording) {
    Operation *operation = append(tape, XB_OP_SUM, x, y);
    operation->alpha = alpha, operation->beta = beta;
  }
  return CALL_USER(sum, alpha, value_of(x), beta, value_of(y));
}

static int on_norm(braid_App app, braid_Vector u, double *norm) {
  return CALL_USER(norm, value_of(u), norm);
}

static int on_access(braid_App app, braid_Vector u, braid_AccessStatus status) {
  return CALL_USER(access, value_of(u), status);
}

static int on_pack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus status) {
  return CALL_USER(buf_pack, value_of(u), buffer, status);
}

static int on_unpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus status) {
  braid_Vector value = NULL;
  CALL_USER(buf_unpack, buffer, &value, status);
  *u = new_variable((Tape *)app, value);
  return 0;
}

/* Only a norm is taken of the result, so it needs no derivative. */
static int on_full_residual(braid_App app, braid_Vector ustop, braid_Vector r,
                            braid_StepStatus status) {
  return CALL_USER(full_residual, value_of(ustop), value_of(r), status);
}

/* ---- Life cycle ---- */

/* There are no fused operations: the solver builds them from those that are recorded. */
static Callbacks recorder_for(Tape *tape) {
  return (Callbacks){.app = (braid_App)tape,
                     .step = on_step,
                     .init = on_init,
                     .clone = on_clone,
                     .free = on_free,
                     .sum = on_sum,
                     .norm = on_norm,
                     .access = on_access,
                     .buf_pack = on_pack,
                     .buf_unpack = on_unpack,
                     .full_residual = on_full_residual};
}

bool xb_install_tape(Core *core) {
  Tape *tape = core->tape = xb_resize(NULL, 1, sizeof(Tape));
  *tape = (Tape){.recorder = recorder_for(tape),
                 .plain = core->space,
                 .points = xb_stored_points(core->grids.levels)};
  tape->adjoints = calloc(tape->points + 1, sizeof(braid_Vector));
  core->space.user = &tape->recorder;
  return tape->adjoints;
}

void xb_free_tape(Core *core) {
  Tape *tape = core->tape;
  if (!tape) return;
  xb_free_run(&tape->plain, tape->points, tape->adjoints);
  core->space = tape->plain;
  core->tape = NULL;
  free(tape->adjoints);
  free(tape);
}

void xb_start_tape(Tape *tape, const Level *fine) {
  tape->recording = true;
  tape->variables = 1 + tape->points;
  for (size_t k = 0; k < tape->points; k++)
    if (fine->u[k]) xb_variable(fine->u[k])->number = 1 + k;
}

void xb_clear_tape(Tape *tape) {
  for (size_t k = 0; k < tape->count; k++) {
    xb_free_run(&tape->plain, 1, &tape->operations[k].x_value);
    xb_free_run(&tape->plain, 1, &tape->operations[k].y_value);
  }
  free(tape->operations);
  tape->operations = NULL;
  tape->count = tape->capacity = 0;
  tape->recording = false;
}
