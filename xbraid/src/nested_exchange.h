/* Moving the vectors of a level's steps from the ranks of one layout to those of another. */
#ifndef XB_NESTED_EXCHANGE_H
#define XB_NESTED_EXCHANGE_H

#include "nested_grid.h"

typedef struct {
  int level;
  Blocks blocks;
  Layout from, to;
} Exchange;

/* The points at both ends of each step. */
void xb_move_points(Nest *nest, Exchange exchange);
/* So many slots for each step. */
void xb_move_slots(Nest *nest, Exchange exchange, braid_Vector *slots, int each);

#endif
