/* A small linear problem. With one component it is XBraid's first example, u' = -u. */
#ifndef DECAY_H
#define DECAY_H

#include "braid_ext.h"

enum { MAX_WIDTH = 3 };

typedef struct _braid_Vector_struct {
  double v[MAX_WIDTH];
} Vector;

/* The settings of hazards.h. */
typedef struct {
  int lorenz, square; /* the problem is Lorenz's, or u' = u^2 */
  double guess;       /* what Init gives after t = 0, except for Lorenz */
  int fragile;        /* a bit for each level whose steps fail from a start ... */
  double margin;      /* ... that is at least this far from the solution */
  double newton;      /* if not 0, steps fail whose ustop is farther than this from u */
  int wall;           /* the step of level 0 onto this point fails; 0 for none */
  double failure;     /* what a failed step leaves in the state */
} Hazards;

/* What steps ask for while there have been fewer than `rounds` refinements; see features.h. */
typedef struct {
  int rounds;
  int splits; /* decimal digits, which give the factors of the steps in turn */
  int uneven; /* each part is so many percent of what is left of the step; 0 for equal parts */
  int rspace; /* the step of level 0 onto this point asks for a finer mesh; 0 for none */
} Wishes;

typedef struct _braid_App_struct {
  int width, steps;
  double stop;
  double source;   /* the amplitude of a source whose period is the span */
  int flat;        /* the time grid stalls on the way to this point, or turns round if negative */
  double poison;   /* if not 0, the result of the last step on level 0 */
  int accuracy;    /* steps ask for a spatial accuracy */
  int loose_until; /* the last step on level 0 is not tight before this iteration */
  int flat_basis;  /* all basis vectors start equal */
  int set_size;    /* BufPack reports less than the bound */
  int brief;       /* Step and Sync are not traced, and Access traces only the state */
  int poisons_adjoint; /* the derivative of the objective is NaN */
  double gradient;     /* by the source; see adjoint.h */
  Hazards hazards;
  Wishes wishes;
  braid_Core core; /* the one that is solving */
  int live, peak, clones, fused_calls, misaligned, failures;
} App;

Vector *new_vector(App *app);
int decay_step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status);
int decay_residual(App *app, Vector *ustop, Vector *r, braid_StepStatus status);
int decay_grid(App *app, double *t, int *lower, int *upper);
int decay_init(App *app, double t, Vector **u);
int decay_init_basis(App *app, double t, int index, Vector **u);
int decay_clone(App *app, Vector *u, Vector **copy);
int decay_free(App *app, Vector *u);
int decay_sum(App *app, double alpha, Vector *x, double beta, Vector *y);
int decay_dot(App *app, Vector *u, Vector *v, double *product);
int decay_norm(App *app, Vector *u, double *norm);
int decay_size(App *app, int *size, braid_BufferStatus status);
int decay_pack(App *app, Vector *u, void *buffer, braid_BufferStatus status);
int decay_unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status);
int decay_buffer_alloc(App *app, void **buffer, int bytes, braid_BufferStatus status);
int decay_buffer_free(App *app, void **buffer);

/* Bit i of the mask turns on member i of the table. */
braid_FusedOps decay_fused_ops(int mask);

#endif
