/* An adjoint of the linear problem of decay.h. The design is the amplitude of its source, and the
 * terms of the objective are |u|^2. */
#ifndef ADJOINT_H
#define ADJOINT_H

#include "decay.h"

/* Carries out a word, or returns UNKNOWN_WORD. */
int apply_adjoint_word(App *app, const char *name, double value);
void trace_adjoint(const App *app);

#endif
