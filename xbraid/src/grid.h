/* The hierarchy of time grids, and this rank's slice of each. */
#ifndef XB_GRID_H
#define XB_GRID_H

#include "vectors.h"

typedef struct {
  int index;
  bool coarsest;
  int last;         /* the level has points 0..last */
  int stride;       /* level-0 steps in one step of this level */
  int factor;       /* multiples of it are C-points; last + 1 if only point 0 is one */
  int lower, upper; /* this rank's points; none if lower > upper */
  int first_c;      /* this rank's C-points are j * factor for j = first_c..last_c */
  int last_c;
  int origin;        /* 0 if point 0 is given; -1 if it follows the last point, round a period */
  int front;         /* sweeps start from this point; those up to it are locked */
  int left, right;   /* the owners of lower - 1 and upper + 1; -1 if there is none */
  int width;         /* slots in a Point */
  bool keeps_all;    /* F-points are stored too */
  bool shells;       /* but only their shells */
  bool has_rhs;      /* g, and Delta where it applies, hold values for this cycle */
  double *times;     /* from lower - 1; up to upper + 1 after xb_fetch_next_times */
  double period_end; /* the time at which a step reaches point 0 */
  braid_Vector *u;   /* the iterate */
  braid_Vector *v;   /* the values restricted from the finer level, from lower - 1 */
  braid_Vector *g;   /* the right-hand side, in slot 0. The basis slots hold its basis on a
                        level without Delta correction, and the columns of Delta on one with it. */
  braid_Vector *c;   /* for locking, C of increments.h; slot 0 of g then holds its F */
  double *reach;     /* and the longest increment for which they hold */
} Level;

typedef struct {
  int count;
  Level *levels;
  int time_rank, time_ranks; /* counted along time, so against comm_t if `reverted` */
  bool periodic, reverted, shells;
  int skipped;      /* the points of level 0 before this one have no owner; see balance.h */
  int extra_levels; /* those that refinements have added to the limit */
  double default_sweeps, default_weight; /* as they were when the grids were built */
} Hierarchy;

/* Lays out the levels over the points 0..last, with empty slots and no times. Returns false if
 * memory runs out. */
bool xb_build_hierarchy(Hierarchy *grids, const Options *options, int last);
void xb_free_level_vectors(const Space *space, Level *level);
void xb_free_hierarchy(const Space *space, Hierarchy *grids);

/* Where the slice of a time rank starts, among so many points. */
int xb_first_point(const Hierarchy *grids, int rank, int points);
/* The rank that owns one of so many points, where ranks are not reverted. */
int xb_block_owner(int point, int ranks, int points);
/* The time rank that owns a point, or -1 outside the grid. */
int xb_owner(const Hierarchy *grids, int level, int index);
int xb_max_levels(const Hierarchy *grids, const Options *options);
int xb_sweeps_on(const Hierarchy *grids, const Options *options, int level);
double xb_weight_on(const Hierarchy *grids, const Options *options, int level);

/* ---- In times.c; all but the first two are collective on comm ---- */

/* Fills in this rank's times on the first level 0. */
void xb_set_first_times(Level *fine, const Options *options, const Callbacks *user);
/* The kinds of step onto this rank's points, joined. The times must have been spread. */
enum { XB_FORWARD = 1, XB_BACKWARD = 2, XB_STANDING = 4, XB_NOT_FINITE = 8 };
int xb_step_kinds(const Level *level);
/* Derives the other times from those of level 0. */
void xb_spread_times(Hierarchy *grids, MPI_Comm comm);
void xb_fetch_next_times(Hierarchy *grids, MPI_Comm comm);
/* Sends a number to one time rank and returns that from another. Either may be -1 for none, which
 * gives 0; both may be this rank. */
double xb_shift(const Hierarchy *grids, MPI_Comm comm, double number, int to, int from);

static inline int xb_owned_points(const Level *level) { return level->upper - level->lower + 1; }

static inline size_t xb_stored_points(const Level *level) {
  return level->keeps_all ? xb_owned_points(level) : level->last_c - level->first_c + 1;
}

/* Whether this point, or C-point number, is the initial condition. */
static inline bool xb_is_given(const Level *level, int i) { return i == level->origin; }

static inline bool xb_is_empty(const Level *level) { return level->lower > level->upper; }

static inline double xb_time(const Level *level, int i) {
  return level->times[i - level->lower + 1];
}

/* Where the step onto point i ends. */
static inline double xb_arrival_time(const Level *level, int i) {
  return i ? xb_time(level, i) : level->period_end;
}

/* These two give the point's own time past an end. */
static inline double xb_time_before(const Level *level, int i) {
  return xb_time(level, i - (i > 0));
}

static inline double xb_time_after(const Level *level, int i) {
  return xb_time(level, i + (i < level->last));
}

/* The stored iterate at C-point number j. */
static inline Point xb_c_point(const Level *level, int j) {
  int slot = level->keeps_all ? j * level->factor - level->lower : j - level->first_c;
  return level->u + (size_t)slot * level->width;
}

/* The slots of F-point i, or NULL if the level does not keep them. */
static inline Point xb_f_point(const Level *level, int i) {
  return level->keeps_all ? level->u + (size_t)(i - level->lower) * level->width : NULL;
}

/* The same for a point of either kind. */
static inline Point xb_slots(const Level *level, int i) {
  return i % level->factor ? xb_f_point(level, i) : xb_c_point(level, i / level->factor);
}

static inline bool xb_is_shell(const Level *level, int i) {
  return level->shells && i % level->factor != 0;
}

static inline Point xb_restricted(const Level *level, int i) {
  return level->v + (size_t)(i - level->lower + 1) * level->width;
}

static inline Point xb_rhs(const Level *level, int i) {
  return level->g + (size_t)(i - level->lower) * level->width;
}

static inline braid_Vector *xb_old_step(const Level *level, int i) {
  return level->c + (i - level->lower);
}

#endif
