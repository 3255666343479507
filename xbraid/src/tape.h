/* The record of one iteration, from which reverse.h takes its derivative.
 *
 * With an adjoint, the solver's vectors are Variables, and its space has callbacks that note each
 * operation before they call the user's. So the sweeps know nothing of adjoints, and a solve
 * without one pays nothing for them. */
#ifndef XB_TAPE_H
#define XB_TAPE_H

#include "core.h"
#include "route.h"

typedef struct {
  struct _braid_BaseVector_struct base;
  size_t number; /* of its adjoint; 0 if it was made while nothing was recorded */
} Variable;

typedef enum {
  XB_OP_CLONE,  /* y = x */
  XB_OP_SUM,    /* y = alpha x + beta y */
  XB_OP_STEP,   /* y = Phi(y), with the guess x */
  XB_OP_TERM,   /* of the objective, at y */
  XB_OP_SEND,   /* y */
  XB_OP_RECEIVE /* y */
} OperationKind;

/* What a status must tell again. */
typedef struct {
  int caller, level, index;
  double t, tstop;
} Place;

typedef struct {
  OperationKind kind;
  size_t x, y;
  braid_Vector x_value, y_value; /* copies of the user's vectors, where the derivative needs them */
  union {
    struct {
      double alpha, beta;
    };
    Place place;
    Route route;
  };
} Operation;

typedef struct Tape {
  Callbacks recorder;
  Space plain; /* the user's own vectors */
  bool recording;
  size_t variables; /* the numbers in use; those from 1 on are first the stored points of level 0 */
  size_t count, capacity;
  Operation *operations;
  size_t points;          /* stored on level 0 */
  braid_Vector *adjoints; /* of those points, from one iteration to the next; NULL is 0 */
} Tape;

static inline Variable *xb_variable(braid_Vector u) { return (Variable *)u; }

/* For new grids, which hold no vectors yet. Returns false if memory runs out. */
bool xb_install_tape(Core *core);
/* Once the last Variable is freed. Does nothing if there is no tape. */
void xb_free_tape(Core *core);

/* Starts to record, with the stored points of level 0 as the inputs. */
void xb_start_tape(Tape *tape, const Level *fine);
/* Stops, and forgets what has been recorded. */
void xb_clear_tape(Tape *tape);

void xb_record_term(Tape *tape, const Status *status, braid_Vector u);
void xb_record_send(Tape *tape, Route route, braid_Vector u);
void xb_record_receive(Tape *tape, Route route, braid_Vector u);

#endif
