#include "regrid.h"

#include "errors.h"
#include "messages.h"

static bool allocate_draft(Draft *draft, int first, int count, int width) {
  *draft = (Draft){first, count, calloc((size_t)count + 1, sizeof(NewPoint)),
                   calloc((size_t)count + 1, width * sizeof(braid_Vector))};
  return draft->points && draft->values;
}

bool xb_plan_regridding(const Core *core, const double *counts, Regridding *plan) {
  const Hierarchy *old = &core->grids;
  int ranks = old->time_ranks, me = old->time_rank, width = old->levels->width;
  *plan = (Regridding){.grids = *old, .starts = xb_resize(NULL, ranks + 2, sizeof(int))};
  plan->starts[0] = 0;
  for (int p = 0; p <= ranks; p++) plan->starts[p + 1] = plan->starts[p] + (int)counts[p];
  plan->grids.extra_levels += core->options.refinement.adds_levels;
  if (!xb_build_hierarchy(&plan->grids, &core->options, plan->starts[ranks + 1] - 1)) return false;
  const Level *fine = plan->grids.levels;
  int closing = me == xb_owner(old, 0, 0) ? (int)counts[ranks] : 0;
  return allocate_draft(&plan->made, plan->starts[me] - closing, (int)counts[me] + closing,
                        width) &&
         allocate_draft(&plan->owned, fine->lower, xb_owned_points(fine), width);
}

static void free_draft(const Space *space, Draft *draft) {
  xb_free_run(space, (size_t)draft->count * (1 + space->rank), draft->values);
  free(draft->points);
  free(draft->values);
}

void xb_free_regridding(Core *core, Regridding *plan) {
  free_draft(&core->space, &plan->made);
  free_draft(&core->space, &plan->owned);
  xb_free_hierarchy(&core->space, &plan->grids);
  free(plan->starts);
}

/* Fills in the points within the step from `start` to `stop`. */
static bool split_step(const Split *split, double start, double stop, NewPoint *points) {
  double previous = start;
  bool has_sizes = split->sized >= split->factor - 1;
  for (int k = 1; k < split->factor; k++) {
    double t = has_sizes ? previous + split->sizes[k - 1]
                         : start + (double)k / split->factor * (stop - start);
    if (!(previous < t && t < stop) && !(previous > t && t > stop)) return false;
    points[k - 1] = (NewPoint){.t = previous = t, .gap = split->factor - k};
  }
  return true;
}

bool xb_draft_times(const Core *core, Draft *made) {
  const Level *old = core->grids.levels;
  NewPoint *next = made->points;
  for (int i = old->lower; i <= old->upper; i++) {
    const Split *split = &core->requests.splits[i - old->lower];
    if (!split_step(split, xb_time(old, i - 1), xb_arrival_time(old, i), next)) return false;
    next += split->factor;
    next[-1] = (NewPoint){.t = xb_time(old, i)};
  }
  return true;
}

/* ---- Redistribution ---- */

/* The new points first..last, which pass between this rank and another, or stay. */
typedef struct {
  int first, last, peer;
  MPI_Request request;
} Shipment;

typedef struct {
  int count;
  Shipment *each;
} Shipments;

static void add_overlap(Shipments *list, const int *stretch, int lower, int upper, int peer) {
  int first = lower > stretch[0] ? lower : stretch[0];
  int last = upper < stretch[1] - 1 ? upper : stretch[1] - 1;
  if (first > last) return;
  list->each = xb_resize(list->each, list->count + 1, sizeof(Shipment));
  list->each[list->count++] = (Shipment){.first = first, .last = last, .peer = peer};
}

/* Both lists are in the order of time, so the messages between two ranks match without tags. */
static void list_shipments(const Core *core, const Regridding *plan, Shipments *out,
                           Shipments *in) {
  const Hierarchy *grids = &plan->grids;
  int ranks = grids->time_ranks, points = plan->starts[ranks + 1];
  for (int s = 0; s <= ranks; s++) {
    int maker = s < ranks ? s : xb_owner(&core->grids, 0, 0);
    add_overlap(in, plan->starts + s, grids->levels->lower, grids->levels->upper, maker);
    for (int p = 0; p < ranks && maker == grids->time_rank; p++)
      add_overlap(out, plan->starts + s, xb_first_point(grids, p, points),
                  xb_first_point(grids, p + 1, points) - 1, p);
  }
}

static size_t slot_in(const Regridding *plan, const Draft *draft, int i) {
  int before_period = i - (plan->grids.levels->last + 1);
  return (before_period >= draft->first ? before_period : i) - draft->first;
}

static NewPoint *point_in(const Regridding *plan, const Draft *draft, int i) {
  return draft->points + slot_in(plan, draft, i);
}

static Point value_in(const Regridding *plan, const Draft *draft, int i) {
  return draft->values + slot_in(plan, draft, i) * plan->grids.levels->width;
}

static int bytes_of(const Shipment *shipment) {
  size_t bytes = (size_t)(shipment->last - shipment->first + 1) * sizeof(NewPoint);
  if (bytes > INT_MAX) xb_fatal("the times of a refined grid exceed the 2 GiB of one message");
  return (int)bytes;
}

static void keep_shipment(Regridding *plan, const Shipment *shipment) {
  for (int i = shipment->first; i <= shipment->last; i++) {
    *point_in(plan, &plan->owned, i) = *point_in(plan, &plan->made, i);
    xb_swap(plan->grids.levels->width, value_in(plan, &plan->made, i),
            value_in(plan, &plan->owned, i));
  }
}

static void ship_times(Core *core, Regridding *plan, Shipments *out, Shipments *in) {
  MPI_Comm comm = core->comm.messages;
  int me = core->grids.time_rank;
  for (Shipment *s = in->each; s && s < in->each + in->count; s++)
    if (s->peer == me) keep_shipment(plan, s);
    else
      MPI_Irecv(point_in(plan, &plan->owned, s->first), bytes_of(s), MPI_BYTE, s->peer, 0, comm,
                &s->request);
  for (Shipment *s = out->each; s && s < out->each + out->count; s++)
    if (s->peer != me)
      MPI_Isend(point_in(plan, &plan->made, s->first), bytes_of(s), MPI_BYTE, s->peer, 0, comm,
                &s->request);
  for (int k = 0; k < in->count + out->count; k++) {
    Shipment *s = k < in->count ? &in->each[k] : &out->each[k - in->count];
    if (s->peer != me) MPI_Wait(&s->request, MPI_STATUS_IGNORE);
  }
}

/* The vectors go in rounds, since MPI libraries limit the messages that may be under way. */
enum { POINTS_IN_A_ROUND = 4096 };

typedef struct {
  int number, of;
  int sends;
  Message *outgoing;
} Round;

static Route route_of(const Shipment *shipment, int i, const NewPoint *point) {
  return (Route){.peer = shipment->peer, .index = i, .t = point->t, .type = XB_REDISTRIBUTION};
}

static void send_values(Core *core, Regridding *plan, const Shipment *shipment, Round *round) {
  for (long long i = (long long)shipment->first + round->number; i <= shipment->last;
       i += round->of) {
    const NewPoint *point = point_in(plan, &plan->made, i);
    Point value = value_in(plan, &plan->made, i);
    if (point->gap) continue;
    xb_send_by(core, route_of(shipment, i, point), &round->outgoing[round->sends++], value[0],
               value + 1);
    xb_free_run(&core->space, 1 + core->space.rank, value);
  }
}

static void receive_values(Core *core, Regridding *plan, const Shipment *shipment,
                           const Round *round) {
  for (long long i = (long long)shipment->first + round->number; i <= shipment->last;
       i += round->of) {
    const NewPoint *point = point_in(plan, &plan->owned, i);
    if (point->gap) continue;
    Message incoming;
    xb_receive_by(core, route_of(shipment, i, point), &incoming);
    xb_finish_receive(core, &incoming, value_in(plan, &plan->owned, i));
  }
}

static void ship_values(Core *core, Regridding *plan, const Shipments *out, const Shipments *in) {
  int me = core->grids.time_rank, share = plan->grids.levels->last / core->grids.time_ranks;
  Round round = {.of = 1 + share / POINTS_IN_A_ROUND};
  round.outgoing = xb_resize(NULL, plan->made.count / round.of + out->count, sizeof(Message));
  for (; round.number < round.of; round.number++) {
    for (int k = 0; k < out->count; k++)
      if (out->each[k].peer != me) send_values(core, plan, &out->each[k], &round);
    for (int k = 0; k < in->count; k++)
      if (in->each[k].peer != me) receive_values(core, plan, &in->each[k], &round);
    while (round.sends) xb_finish_send(core, &round.outgoing[--round.sends]);
    double nothing = 0, barrier;
    MPI_Allreduce(&nothing, &barrier, 1, MPI_DOUBLE, MPI_MAX, core->comm.messages);
  }
  free(round.outgoing);
}

void xb_redistribute(Core *core, Regridding *plan) {
  Shipments out = {.each = NULL}, in = {.each = NULL};
  list_shipments(core, plan, &out, &in);
  ship_times(core, plan, &out, &in);
  ship_values(core, plan, &out, &in);
  free(out.each);
  free(in.each);
  for (int k = 0; k < plan->owned.count; k++)
    plan->grids.levels->times[k + 1] = plan->owned.points[k].t;
}
