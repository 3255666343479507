#include "reverse.h"

#include "errors.h"
#include "messages.h"

typedef struct {
  Core *core;
  const Space *space;
  braid_Vector *adjoints;
  double f_bar;
  int sends;
  Message *outgoing;
} Reversal;

static void scale(const Space *space, double factor, braid_Vector *u) {
  if (factor == 0) xb_free_run(space, 1, u);
  else if (factor != 1 && *u) xb_sum(space, 1, 0, u, factor, u);
}

/* Makes a vector of an adjoint that is 0. */
static void fill(const Space *space, braid_Vector shape, braid_Vector *adjoint) {
  if (*adjoint) return;
  xb_copy(space, 1, &shape, adjoint);
  xb_sum(space, 1, -1, adjoint, 1, adjoint);
}

/* total += share, which is used up */
static void hand_over(const Space *space, braid_Vector *share, braid_Vector *total) {
  if (!*total) xb_swap(1, share, total);
  else if (*share) xb_sum(space, 1, 1, share, 1, total);
  xb_free_run(space, 1, share);
}

static void undo_sum(const Space *space, const Operation *sum, braid_Vector *x, braid_Vector *y) {
  if (x != y && *y && *x) {
    xb_sum(space, 1, sum->alpha, y, 1, x);
  } else if (x != y && *y) {
    xb_copy(space, 1, y, x);
    scale(space, sum->alpha, x);
  }
  scale(space, x == y ? sum->alpha + sum->beta : sum->beta, y);
}

static Status status_at(Core *core, const Place *place, int caller) {
  return (Status){.core = core,
                  .caller = caller,
                  .level = place->level,
                  .index = place->index,
                  .t = place->t,
                  .tstop = place->tstop};
}

static void undo_step(const Reversal *reversal, Operation *step, braid_Vector *ustop_bar,
                      braid_Vector *u_bar) {
  const Space *space = reversal->space;
  Status status = status_at(reversal->core, &step->place, braid_ASCaller_BaseStep_diff);
  if (!step->x_value) xb_copy(space, 1, &step->y_value, &step->x_value);
  fill(space, step->y_value, u_bar);
  fill(space, step->x_value, ustop_bar);
  XB_GUARDED(false, space->user->step_diff(space->user->app, step->x_value, step->y_value,
                                           *ustop_bar, *u_bar, (braid_StepStatus)&status));
}

static void undo_term(const Reversal *reversal, const Operation *term, braid_Vector *u_bar) {
  const Space *space = reversal->space;
  Status status = status_at(reversal->core, &term->place, term->place.caller);
  braid_Vector share = NULL;
  fill(space, term->y_value, &share);
  XB_GUARDED(false, space->user->objective_diff(space->user->app, term->y_value, share,
                                                reversal->f_bar, (braid_ObjectiveStatus)&status));
  hand_over(space, &share, u_bar);
}

static void undo_send(const Reversal *reversal, const Operation *send, braid_Vector *u_bar) {
  Message incoming;
  braid_Vector share = NULL;
  xb_receive_by(reversal->core, send->route, &incoming);
  xb_finish_receive(reversal->core, &incoming, &share);
  hand_over(reversal->space, &share, u_bar);
}

static void undo_receive(Reversal *reversal, const Operation *receive, braid_Vector *u_bar) {
  fill(reversal->space, receive->y_value, u_bar);
  xb_send_by(reversal->core, receive->route, &reversal->outgoing[reversal->sends++], *u_bar, NULL);
  xb_free_run(reversal->space, 1, u_bar);
}

static void undo(Reversal *reversal, Operation *operation) {
  braid_Vector *x = &reversal->adjoints[operation->x], *y = &reversal->adjoints[operation->y];
  switch (operation->kind) {
    case XB_OP_CLONE: hand_over(reversal->space, y, x); break;
    case XB_OP_SUM: undo_sum(reversal->space, operation, x, y); break;
    case XB_OP_STEP: undo_step(reversal, operation, x, y); break;
    case XB_OP_TERM: undo_term(reversal, operation, y); break;
    case XB_OP_SEND: undo_send(reversal, operation, y); break;
    case XB_OP_RECEIVE: undo_receive(reversal, operation, y); break;
  }
  xb_free_run(reversal->space, 1, &operation->x_value);
  xb_free_run(reversal->space, 1, &operation->y_value);
}

static size_t count_receives(const Tape *tape) {
  size_t count = 0;
  for (size_t k = 0; k < tape->count; k++) count += tape->operations[k].kind == XB_OP_RECEIVE;
  return count;
}

void xb_reverse(Core *core, braid_Vector *adjoints, double f_bar) {
  Tape *tape = core->tape;
  Reversal reversal = {core, &tape->plain, adjoints, f_bar,
                       .outgoing = xb_resize(NULL, count_receives(tape), sizeof(Message))};
  tape->recording = false;
  core->space.user = tape->plain.user; /* the messages carry adjoints, which are no Variables */
  while (tape->count) undo(&reversal, &tape->operations[--tape->count]);
  for (int k = 0; k < reversal.sends; k++) xb_finish_send(core, &reversal.outgoing[k]);
  core->space.user = &tape->recorder;
  free(reversal.outgoing);
}
