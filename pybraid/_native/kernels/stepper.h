/* A stepper: one equation joined to one Runge-Kutta method, with all the room it will need. */
#ifndef PYBRAID_STEPPER_H
#define PYBRAID_STEPPER_H

#include <stdbool.h>

#include "batch.h"
#include "braid_ext.h"
#include "equation.h"

/* A two-stage method for u' = f(u), written without slopes, which lose digits on stiff problems:
 *     Y_i = u + h sum_j a[i][j] f(Y_j),    u+ = u + sum_i d[i] (Y_i - u). */
typedef struct {
  double a[2][2], d[2];
} TwoStageMethod;

/* How a KS stepper solves its steps. The shortcuts are for coarse levels, whose steps need only
 * resemble the fine ones. */
typedef struct {
  int thinning;     /* it works on every so many points of the mesh, of which at least 8 remain */
  double looseness; /* the error left in the stages, relative to that of their guess; or 0 */
  bool compact;     /* sweeps take L from a compact stencil, which is cheaper to invert */
  bool newton_only; /* no sweeps: the paper's fine steps, for benchmarks */
  double slack;     /* the error that sweeps may leave in any case, as a root mean square; or 0 */
} KsEffort;

/* Stages that depend on each other, and on none that come later. */
typedef struct {
  int first, count;
  bool implicit;
  const double *inverse; /* of the block's own part of a; NULL if that is singular */
} StageBlock;

/* Any tableau; `a` is stored row by row. */
typedef struct {
  int stages, block_count;
  const double *a, *b, *c;
  const StageBlock *blocks;
} RungeKutta;

/* On a uniform grid every step has one length, though stop - start varies by rounding. */
typedef struct {
  double start, stop, length;
} Interval;

typedef enum {
  STEP_DONE,
  STEP_UNSOLVED,
  STEP_OVERFLOW,
  STEP_NO_TANGENT,
  STEP_NO_MEMORY
} StepOutcome;

/* A braid_Vector is the address of `padded` doubles, of which the first `size` are the state and
 * the rest are 0. It is aligned to its own length or to VECTOR_ALIGNMENT, whichever is less. */
typedef struct {
  int size, padded;
  double norm_weight; /* the norm is sqrt(norm_weight <u, u>) */
} VectorShape;

enum { VECTOR_ALIGNMENT = 64 };

static inline double *values_of(braid_Vector vector) { return (double *)vector; }

typedef struct Stepper Stepper;
typedef struct BatchWork BatchWork;

/* Some steppers guess each step from the run of steps before it. That changes the rounding, so a
 * run that goes on in another process takes its memory along. */
typedef struct {
  size_t size; /* in doubles; 0 for a stepper without memory */
  void (*forget)(Stepper *self);
  void (*save)(const Stepper *self, double *memory);
  void (*restore)(Stepper *self, const double *memory);
  /* The run goes on from a state that differs from its last one by `jump`, which is small. */
  void (*shift)(Stepper *self, const double *jump);
  bool is_loose; /* it changes a step by far more than the tolerance of the solve */
} StepperMemory;

struct Stepper {
  VectorShape shape;
  /* Arithmetic for that shape. The braid_App given to it must begin with a VectorShape. */
  const braid_FusedOps *ops;
  /* Advances u, and multiplies `rank` basis vectors by the Jacobian of that step. */
  StepOutcome (*step)(Stepper *self, const Interval *when, double *u, int rank,
                      const braid_Vector *basis);
  /* Agrees with `step` to rounding, and takes any count. NULL if a loop over `step` is as quick. */
  void (*step_batch)(Stepper *self, const StepBatch *batch);
  int batch_width; /* the most intervals that the core should hand over at once */
  BatchWork *batch_work;
  void (*destroy)(Stepper *self);
  StepperMemory memory;
  long plans_made; /* how often a new h has forced a new set-up */
};

/* The steppers, compiled for one instruction set. They return NULL if memory runs out. */
typedef struct {
  const char *name;
  Stepper *(*new_lorenz)(const TwoStageMethod *method, double sigma, double rho, double beta);
  Stepper *(*new_ks)(const TwoStageMethod *method, int nx, double length, KsEffort effort);
  /* These two borrow all that their arguments point to. Explicit methods use no solver. */
  Stepper *(*new_runge_kutta)(const Equation *equation, const RungeKutta *method,
                              StageSolver solver);
  Stepper *(*new_black_box)(const Equation *map);
  /* The caller frees rhs.data, which is NULL if memory runs out. */
  Equation (*describe_lorenz)(double sigma, double rho, double beta);
  Equation (*describe_ks)(int nx, double length);
  Equation (*describe_lorenz96)(int size, double forcing);
} KernelSet;

/* The sets that this processor can run, best first; NULL after the last. */
const KernelSet *pybraid_kernel_set(int index);

#endif
