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
  int front;        /* sweeps start from this point; those up to it are locked */
  int left, right;  /* the owners of lower - 1 and upper + 1; -1 if there is none */
  int width;        /* slots in a Point */
  bool keeps_all;   /* F-points are stored too */
  bool has_rhs;     /* g, and Delta where it applies, hold values for this cycle */
  double *times;    /* from lower - 1 */
  braid_Vector *u;  /* the iterate */
  braid_Vector *v;  /* the values restricted from the finer level, from lower - 1 */
  braid_Vector *g;  /* the right-hand side, in slot 0. The basis slots hold its basis on a
                       level without Delta correction, and the columns of Delta on one with it. */
  braid_Vector *c;  /* for locking, C of increments.h; slot 0 of g then holds its F */
  double *reach;    /* and the longest increment for which they hold */
} Level;

typedef struct {
  int count;
  Level *levels;
  int time_rank, time_ranks;
  double default_sweeps, default_weight; /* as they were when the grids were built */
} Hierarchy;

/* Lays out the levels, with empty slots and no times. Returns false if memory runs out. */
bool xb_build_hierarchy(Hierarchy *grids, const Options *options);
/* Fills in the times; collective on comm. Returns false if this rank's do not increase. */
bool xb_set_times(Hierarchy *grids, const Options *options, const Callbacks *user, MPI_Comm comm);
void xb_free_level_vectors(const Space *space, Level *level);
void xb_free_hierarchy(const Space *space, Hierarchy *grids);

/* The time rank that owns a point, or -1 outside the grid. */
int xb_owner(const Hierarchy *grids, int level, int index);
int xb_sweeps_on(const Hierarchy *grids, const Options *options, int level);
double xb_weight_on(const Hierarchy *grids, const Options *options, int level);

static inline bool xb_is_empty(const Level *level) { return level->lower > level->upper; }

static inline double xb_time(const Level *level, int i) {
  return level->times[i - level->lower + 1];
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
