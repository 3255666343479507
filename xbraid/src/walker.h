/* A walker carries one point, the cursor, forward on a level. */
#ifndef XB_WALKER_H
#define XB_WALKER_H

#include "core.h"

typedef struct {
  Core *core;
  const Space *space;
  Level *level;
  int caller;
  bool active;        /* the rules of Delta correction apply on this level */
  bool has_delta;     /* and the level has Delta matrices to add */
  bool in_increments; /* steps are those of increments.h */
  int rank;           /* basis vectors that the user's step advances: all or none */
  Point cursor;
  /* The cursor's basis. Until it has to change, it is that of a stored point, not a copy. */
  const braid_Vector *basis;
} Walker;

bool xb_delta_active(const Core *core, int level);
Walker xb_walker(Core *core, Level *level, int caller);

/* Puts the cursor on a copy of `point`. */
void xb_start_from(Walker *walker, Point point);
/* Gives the cursor a basis of its own, which may be changed. */
void xb_own_basis(Walker *walker);
/* Copies the cursor into `point`. */
void xb_store(const Walker *walker, Point point);
/* The same for the level's own slots of point i, which may be those of a shell. */
void xb_store_at(const Walker *walker, int i, Point point);

/* xb_advance, where the solve does not lock: the user's step, then the level's right-hand side and
 * Delta. */
void xb_advance_plainly(Walker *walker, int i, Point stored, bool onto_c_point);

/* Turns the cursor's state u(i - 1) into A(u)(i), where u(i) is `target`. Its basis is stepped
 * on an active level, and treated like the state on any other if `with_basis` is set. */
void xb_apply_operator(Walker *walker, int i, Point target, bool with_basis);

/* The best guess for point i, or NULL if there is none but the cursor itself. */
Point xb_guess_for(const Walker *walker, int i, Point stored);
/* The user's step of the cursor onto point i, and no more. */
void xb_call_step(const Walker *walker, int i, Point guess, braid_Vector fstop);

/* Whether a basis that has been stepped is then orthonormalised. */
static inline bool xb_orthonormalizes(const Walker *walker, bool onto_c_point) {
  return onto_c_point || walker->caller == braid_ASCaller_FInterp || walker->level->coarsest;
}

/* Calls a Residual callback for the step onto point i. */
void xb_call_residual(const Walker *walker, braid_PtFcnResidual residual, int i, braid_Vector ustop,
                      braid_Vector r);

/* Notes the cursor's coordinates in the basis of v(i - 1), which Delta(i) will need once the step
 * has overwritten the cursor. They go to the scratch products: the state's, then the basis's. */
void xb_note_coordinates(Walker *walker, int i);

#endif
