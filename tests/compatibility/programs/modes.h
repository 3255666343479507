/* The model problem of these programs: u_k' = cos(2 pi t) - 2 k^2 u_k for k = 1..4, from u = 1, by
 * backward Euler. A coarse mesh has only the first two modes. */
#ifndef MODES_H
#define MODES_H

#include "braid.h"

enum { MODES = 4, STEPS = 32 };

typedef struct _braid_App_struct {
  const char *scenario;
  FILE *log;
  int vectors, buffers;                  /* in use */
  int coarse_mesh_steps, shells, allocs; /* so far */
} App;

typedef struct _braid_Vector_struct {
  int size; /* 0 in a shell */
  double t, u[MODES];
} Vector;

int runs(const App *app, const char *scenario);
void record(const App *app, const char *kind, int count, const double *numbers);

int step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status);
int residual(App *app, Vector *ustop, Vector *r, braid_StepStatus status);
int init(App *app, double t, Vector **u);
int init_basis(App *app, double t, int index, Vector **u);
int clone_vector(App *app, Vector *u, Vector **copy);
int free_vector(App *app, Vector *u);
int sum(App *app, double alpha, Vector *x, double beta, Vector *y);
int norm(App *app, Vector *u, double *result);
int inner_product(App *app, Vector *u, Vector *v, double *result);
int show(App *app, Vector *u, braid_AccessStatus status);
int buffer_size(App *app, int *size, braid_BufferStatus status);
int pack(App *app, Vector *u, void *buffer, braid_BufferStatus status);
int unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status);
int coarsen(App *app, Vector *fine, Vector **coarse, braid_CoarsenRefStatus status);
int refine(App *app, Vector *coarse, Vector **fine, braid_CoarsenRefStatus status);

#endif
