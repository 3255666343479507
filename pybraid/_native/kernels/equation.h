/* An equation u' = f(t, u), as the general steppers see it. */
#ifndef PYBRAID_EQUATION_H
#define PYBRAID_EQUATION_H

#include <stdbool.h>
#include <stddef.h>

/* Where a function is evaluated. Only a black-box step has an end. */
typedef struct {
  double t, t_end;
  const double *y;
} Site;

/* Writes its value to `out`, or NaN if it fails. Only a product has a `v`. */
typedef struct {
  void (*call)(void *data, const Site *at, const double *v, double *out);
  void *data;
} Function;

/* Many sites. Entry i of state j is y[i * pitch + j], and every state is finite. */
typedef struct {
  int count, pitch;
  const double *t, *t_end, *y;
} Columns;

enum { WIDEST_LANES = 8 };

/* Writes its values to `out`, laid out as y is, with NaN in the columns for which it fails. */
typedef struct {
  void (*call)(void *data, const Columns *at, double *out);
  void *data;
  int width;     /* the most columns in a call: a multiple of WIDEST_LANES, or 0 without `call` */
  bool compiled; /* a call costs next to nothing, and the pitch is always the width */
} BatchFunction;

/* A step of an explicit method from finite columns, whose rows are INLINED_PITCH apart. It returns
 * whether any has failed, and leaves those not finite. */
typedef int (*InlinedStep)(int count, const double *t, const double *t_end, const double *h,
                           const double *y, double *out, const double *a, const double *b,
                           const double *c, void *args);
enum { INLINED_PITCH = 64 };

/* For an f that can be inlined into such a step. That takes long, and gives NULL if it fails. */
typedef struct {
  InlinedStep (*compile)(void *compiler);
  void *compiler, *args;
  bool uses_time;
} Inlining;

/* The matrix of Newton's method for coupled stages. Block (i, j) is
 *     [i == j] I - weights[i * stages + j] f'(sites[j]). */
typedef struct {
  int stages;
  const double *weights;
  const Site *sites;
  const double *values; /* f at the sites, one after another; NULL if that is not known */
  /* Of the norm in which an iterative solver measures. They may change between solves. */
  const double *entry_weights;
} StageMatrix;

/* Both return false on failure. The matrix stays unchanged until the next call to factor. */
typedef struct {
  bool (*factor)(void *data, const StageMatrix *matrix);
  /* In place, on one stage after another. An iterative solver stops at this relative residual. */
  bool (*solve)(void *data, double tolerance, double *x);
  void (*destroy)(void *data); /* may be NULL */
  void *data;
  bool costly; /* a factorisation takes far longer than a solve, and so is kept from step to step */
  bool is_iterative;
} StageSolver;

typedef struct Differences Differences;

typedef struct {
  int size;
  double norm_weight;
  double typical; /* the size of a large entry at the start; above 0 */
  Function rhs;
  BatchFunction batch; /* rhs on many states at once; optional */
  Inlining inlining;   /* optional, and for one method only */
  /* The derivative is one of these two, or neither for finite differences. */
  Function product, jacobian;
  /* If 0, the Jacobian is dense, row by row. Otherwise it is a periodic stencil: row k of its
   * 2 reach + 1 rows holds the weight of point i + k - reach in f[i]. */
  int reach;
  Differences *differences; /* see differences.h; NULL for a built-in equation */
} Equation;

/* A state that has decayed below this share of `typical` may be no larger than the noise in f. */
#define FADED 1e-3

static inline size_t jacobian_entries(const Equation *equation) {
  size_t size = equation->size;
  return size * (equation->reach ? 2 * (size_t)equation->reach + 1 : size);
}

/* differences.c. These never hand the equation a state that is not finite. */
bool all_finite(size_t count, const double *x);
void evaluate_rhs(const Equation *equation, const Site *at, double *out);

/* The LAPACK routines dgetrf, dgetrs, dgbtrf and dgbtrs. */
typedef struct {
  void (*getrf)(int *, int *, double *, int *, int *, int *);
  void (*getrs)(char *, int *, int *, double *, int *, int *, double *, int *, int *);
  void (*gbtrf)(int *, int *, int *, int *, double *, int *, int *, int *);
  void (*gbtrs)(char *, int *, int *, int *, int *, double *, int *, int *, double *, int *, int *);
} Lapack;

/* Solvers for up to so many coupled stages. Their data is NULL if memory runs out. */
StageSolver new_lu_solver(const Equation *equation, int stages, const Lapack *lapack);
/* The preconditioner is borrowed, and solves roughly; its data is NULL if there is none. */
StageSolver new_gmres_solver(const Equation *equation, int stages, StageSolver preconditioner);
enum { KRYLOV_VECTORS = 64 };

#endif
