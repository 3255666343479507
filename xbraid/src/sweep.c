#include "sweep.h"

#include "advance.h"
#include "messages.h"

typedef struct {
  Message incoming, outgoing;
  bool sends;
} Exchange;

void xb_step_f_point(Sweep *sweep, int i) {
  Point stored = xb_f_point(sweep->walker.level, i);
  xb_advance(&sweep->walker, i, stored, false);
  if (stored) xb_store_at(&sweep->walker, i, stored);
}

static bool steps_onto(const Sweep *sweep, int i) {
  const Level *level = sweep->walker.level;
  return sweep->steps_onto_c_points || (i <= level->last && i % level->factor != 0);
}

static void open_exchange(Sweep *sweep, Exchange *exchange) {
  Core *core = sweep->walker.core;
  const Level *level = sweep->walker.level;
  if (level->left >= 0 && level->lower > level->front && steps_onto(sweep, level->lower))
    xb_start_receive(core, level, &exchange->incoming);
  exchange->sends = level->right >= 0 && steps_onto(sweep, level->upper + 1);
  if (exchange->sends && level->upper % level->factor == 0) {
    Point last = xb_c_point(level, level->last_c);
    xb_start_send(core, level, &exchange->outgoing, last[0], last + 1);
  }
}

/* Walks from the left end of interval j, or of our share of it, up to F-point `last`. */
static void walk_interval(Sweep *sweep, Exchange *exchange, int j, int last) {
  Walker *walker = &sweep->walker;
  const Level *level = walker->level;
  int first = j > level->first_c ? (j - 1) * level->factor + 1 : level->lower;
  if (level->front >= first) { /* only the coarsest level has its front on an F-point */
    xb_start_from(walker, xb_restricted(level, level->front));
    first = level->front + 1;
  } else if (first > last && !sweep->steps_onto_c_points) {
    return;
  } else if (j > level->first_c) {
    xb_start_from(walker, xb_c_point(level, j - 1));
  } else {
    xb_finish_receive(walker->core, &exchange->incoming, walker->cursor);
    walker->basis = walker->cursor + 1;
  }
  for (int i = first; i <= last; i++) sweep->f_point(sweep, i);
}

/* The F-points after this rank's last C-point. */
static void walk_tail(Sweep *sweep, Exchange *exchange) {
  Walker *walker = &sweep->walker;
  Core *core = walker->core;
  const Level *level = walker->level;
  walk_interval(sweep, exchange, level->last_c + 1, level->upper);
  if (exchange->sends)
    xb_start_send(core, level, &exchange->outgoing, walker->cursor[0], walker->basis);
  if (core->progress.closing && level->upper == level->last)
    xb_copy(walker->space, 1, walker->cursor, &core->last_f_point);
}

void xb_sweep(Sweep *sweep) {
  Walker *walker = &sweep->walker;
  const Level *level = walker->level;
  if (xb_is_empty(level) || level->upper < level->front) return;
  Exchange exchange = {.sends = false};
  open_exchange(sweep, &exchange);
  if (level->upper % level->factor != 0) walk_tail(sweep, &exchange);
  int first_open = level->front > 0 ? level->front / level->factor + 1 : 0;
  for (int j = level->last_c; j >= level->first_c && j >= first_open; j--) {
    if (!xb_is_given(level, j)) walk_interval(sweep, &exchange, j, j * level->factor - 1);
    sweep->c_point(sweep, j);
  }
  xb_finish_send(walker->core, &exchange.outgoing);
}
